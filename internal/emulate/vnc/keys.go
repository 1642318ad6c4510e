package vnc

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Key is an X11 keysym.
type Key uint32

// The keys that others build on.
const (
	Shift Key = 0xffe1
	Ctrl  Key = 0xffe3
	Alt   Key = 0xffe9
	Super Key = 0xffeb

	enter, tab, firstFunctionKey Key = 0xff0d, 0xff09, 0xffbe
	unicodeBase                  Key = 0x01000000
)

// named lists the usual name of a key before its others.
var named = [...]struct {
	name string
	key  Key
}{
	{"enter", enter}, {"return", enter}, {"tab", tab}, {"esc", 0xff1b}, {"escape", 0xff1b}, {"backspace", 0xff08}, {"space", ' '}, {"plus", '+'},
	{"insert", 0xff63}, {"delete", 0xffff}, {"del", 0xffff}, {"home", 0xff50}, {"end", 0xff57}, {"pageup", 0xff55}, {"pagedown", 0xff56},
	{"left", 0xff51}, {"up", 0xff52}, {"right", 0xff53}, {"down", 0xff54}, {"print", 0xff61}, {"pause", 0xff13}, {"menu", 0xff67},
	{"shift", Shift}, {"ctrl", Ctrl}, {"control", Ctrl}, {"alt", Alt}, {"super", Super}, {"win", Super},
}

func (k Key) String() string {
	for _, n := range named {
		if n.key == k {
			return n.name
		}
	}
	if k >= firstFunctionKey && k < firstFunctionKey+24 {
		return "f" + strconv.Itoa(int(k-firstFunctionKey)+1)
	}
	if r, ok := k.Rune(); ok {
		return string(r)
	}
	return fmt.Sprintf("%#x", uint32(k))
}

// Rune returns the character that k types, if it is a printing one.
func (k Key) Rune() (rune, bool) {
	r := rune(k &^ unicodeBase)
	return r, (k < 0x100 || k&^0xffffff == unicodeBase) && unicode.IsPrint(r)
}

// Modifier returns Shift, Ctrl, Alt or Super if k is either key of that pair.
func (k Key) Modifier() (Key, bool) {
	if k == 0xffe7 || k == 0xffe8 { // Meta, which is what Alt sends with Shift
		return Alt, true
	}
	left := (k - 1) | 1
	return left, left == Shift || left == Ctrl || left == Alt || left == Super
}

// Silent reports whether k only changes what other keys type, which their own keysyms tell: the locks, AltGr and dead keys.
func (k Key) Silent() bool {
	return k == 0xffe5 || k == 0xff7f || k == 0xff7e || k >= 0xfe01 && k <= 0xfe13 || k >= 0xfe50 && k <= 0xfe6f || k >= 0xfe80 && k <= 0xfe93
}

// Typing returns the keys for a character. An emulator has only a keyboard's positions, so it needs the Shift of a US layout.
func Typing(r rune) []Key {
	switch {
	case r == '\n':
		return []Key{enter}
	case r == '\t':
		return []Key{tab}
	case r >= 'A' && r <= 'Z' || strings.ContainsRune(`~!@#$%^&*()_+{}|:"<>?`, r):
		return []Key{Shift, Key(r)}
	case r > 0xff:
		return []Key{unicodeBase | Key(r)}
	}
	return []Key{Key(r)}
}

// ParseKeys reads keys that are pressed together, such as "ctrl+alt+delete". Case does not count.
func ParseKeys(text string) (keys []Key, err error) {
	for name := range strings.SplitSeq(strings.ToLower(text), "+") {
		more, ok := parseKey(strings.TrimSpace(name))
		if !ok {
			return nil, fmt.Errorf("%.40q is not a key. There are characters, f1 to f24, keysyms such as 0xff8d, and: %s", name, keyNames())
		}
		keys = append(keys, more...)
	}
	return keys, nil
}

func parseKey(name string) ([]Key, bool) {
	for _, n := range named {
		if n.name == name && n.key == '+' {
			return Typing('+'), true
		} else if n.name == name {
			return []Key{n.key}, true
		}
	}
	if r, size := utf8.DecodeRuneInString(name); size == len(name) {
		return Typing(r), size > 0 && unicode.IsPrint(r)
	}
	if n, err := strconv.Atoi(name[1:]); name[0] == 'f' && err == nil {
		return []Key{firstFunctionKey + Key(n-1)}, n >= 1 && n <= 24
	}
	n, err := strconv.ParseUint(name, 0, 32)
	return []Key{Key(n)}, err == nil && strings.HasPrefix(name, "0x")
}

func keyNames() string {
	var names []string
	for i, n := range named {
		if i == 0 || n.key != named[i-1].key {
			names = append(names, n.name)
		}
	}
	return strings.Join(names, " ")
}
