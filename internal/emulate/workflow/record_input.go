package workflow

import (
	"image"
	"math/bits"
	"slices"
	"strings"
	"time"

	"example.org/reprise/internal/emulate/vnc"
)

const (
	// lineHeight is the most that the echo of a key changes. More is a new screen, which is worth a wait.
	lineHeight  = 40
	doubleClick = 400 * time.Millisecond
	// wobble is how far a pointer may move within one click, and dragStride how far between the points of a drag.
	wobble, dragStride = 3, 8
)

type keyboard struct {
	held  []vnc.Key // modifiers
	alone bool      // nothing else has happened since the last of them went down
}

func (k *keyboard) names() (names []string) {
	for _, key := range k.held {
		names = append(names, key.String())
	}
	return names
}

type mouse struct {
	at       Point
	moved    bool // since the last step
	buttons  byte
	released time.Time
}

func apart(a, b Point) int { return max(a[0]-b[0], b[0]-a[0], a[1]-b[1], b[1]-a[1]) }

// Key implements [vnc.Input].
func (r *Recorder) Key(key vnc.Key, down bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	k := &r.keyboard
	modifier, isModifier := key.Modifier()
	switch {
	case isModifier && down && !slices.Contains(k.held, modifier):
		k.held, k.alone = append(k.held, modifier), len(k.held) == 0
	case isModifier && !down:
		k.held = slices.DeleteFunc(k.held, func(other vnc.Key) bool { return other == modifier })
		// Alt alone opens a menu. Shift or Ctrl alone is a change of mind.
		if k.alone && (modifier == vnc.Alt || modifier == vnc.Super) {
			r.strike(modifier.String())
		}
		k.alone = false
	case !isModifier && down && !key.Silent():
		k.alone = false
		r.keyDown(key)
	}
}

func (r *Recorder) keyDown(key vnc.Key) {
	const backTab = 0xfe20
	held := r.keyboard.names()
	if char, prints := key.Rune(); prints && !slices.ContainsFunc(r.keyboard.held, func(k vnc.Key) bool { return k != vnc.Shift }) {
		if !r.stillTyping() {
			r.synchronise(false)
			r.add(Step{})
		}
		r.last().Type += string(char)
		r.acted()
		r.screen.Strike(vnc.Typing(char)...)
	} else if key == backTab {
		r.strike(strings.Join(append(held, "tab"), "+"))
	} else {
		r.strike(strings.Join(append(held, strings.ToLower(key.String())), "+"))
	}
}

// stillTyping reports whether the last step is text, and only its echo has appeared since.
// A wait for that would tie the workflow to the values of its parameters.
func (r *Recorder) stillTyping() bool {
	now := r.view(r.screen.Frame().RGBA)
	return r.last().Type != "" && now.changed(r.earlier[0], now.picture.Rect).Dy() <= lineHeight
}

func (r *Recorder) strike(name string) {
	keys, err := vnc.ParseKeys(name)
	if err != nil {
		return
	}
	if !r.stillTyping() {
		r.synchronise(false)
	}
	if last := r.last(); last.Key == name && last.Times < 1000 {
		last.Times = max(last.Times, 1) + 1
		r.acted()
	} else {
		r.add(Step{Key: name})
	}
	r.screen.Strike(keys...)
}

// Pointer implements [vnc.Input].
func (r *Recorder) Pointer(at image.Point, pressed byte) {
	r.mu.Lock()
	defer r.mu.Unlock()
	m, p := &r.mouse, Point{min(at.X, vnc.MaxSide-1), min(at.Y, vnc.MaxSide-1)}
	was := m.buttons
	pressed &= 1<<len(buttons) - 1
	if was != 0 {
		pressed &= was // one button at a time
	}
	pressed &= -pressed
	m.moved, m.at, m.buttons = m.moved || was == 0 && p != m.at, p, pressed
	switch {
	case was == 0 && pressed != 0:
		r.buttonDown(buttons[bits.TrailingZeros8(pressed)])
		r.hold(true)
		r.screen.Pointer(p.point(), pressed)
	case was != 0:
		r.drag(pressed == 0)
		r.screen.Pointer(p.point(), pressed)
		if pressed == 0 {
			m.released = time.Now()
			r.hold(false)
		}
	default:
		r.screen.Pointer(p.point(), 0)
	}
}

// hold passes on the modifiers for the time of a click.
func (r *Recorder) hold(down bool) {
	for _, key := range r.keyboard.held {
		r.screen.Key(key, down)
	}
}

func (r *Recorder) buttonDown(button string) {
	m, last := &r.mouse, r.last()
	r.keyboard.alone = false
	if button == buttons[0] {
		button = ""
	}
	if last.Click != nil && last.Button == button && apart(*last.Click, m.at) <= wobble && time.Since(m.released) < doubleClick && last.Times < 1000 {
		last.Times, m.moved = max(last.Times, 1)+1, false
		return
	}
	r.synchronise(true)
	r.add(Step{Click: new(m.at), Button: button, With: strings.Join(r.keyboard.names(), "+")})
}

// drag turns the last click into a drag once the pointer has left its place.
func (r *Recorder) drag(ended bool) {
	last, at := r.last(), r.mouse.at
	if last.Click != nil && apart(*last.Click, at) > wobble {
		last.Drag, last.Click, last.Times = []Point{*last.Click, at}, nil, 0
	}
	if n := len(last.Drag); n > 0 && last.Drag[n-1] != at && (ended || apart(last.Drag[n-1], at) >= dragStride) {
		last.Drag = append(last.Drag, at)
	}
}
