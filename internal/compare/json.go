package compare

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
)

// Past this a file is compared as text, which takes no memory.
const maxJSON = 32 << 20

// value is a JSON value. Scalars and keys stay as they were written, so that no digit or byte is lost.
type value struct {
	key      string  // with its quotes, in an object
	raw      string  // of a scalar; "{" or "[" otherwise
	children []value // of an object: sorted by key
}

// get returns the last member with a key, as readers of JSON do, or the zero value.
func (v value) get(key string) value {
	for _, child := range slices.Backward(v.children) {
		if child.name() == key {
			return child
		}
	}
	return value{}
}

func (v value) name() string { return strings.TrimSuffix(strings.TrimPrefix(v.key, `"`), `"`) }

func parseJSON(data []byte) (value, error) {
	if !json.Valid(data) {
		return value{}, errMalformed
	}
	p := jsonParser{rest: string(data)}
	v := p.value(p.token(), 0)
	return v, p.err
}

// jsonParser takes apart JSON that is known to be valid.
type jsonParser struct {
	rest string
	err  error
}

func (p *jsonParser) token() string {
	const between = " \t\r\n,:"
	s := strings.TrimLeft(p.rest, between)
	end := 1
	switch s[0] {
	case '{', '}', '[', ']':
	case '"':
		for ; s[end] != '"'; end++ {
			if s[end] == '\\' {
				end++
			}
		}
		end++
	default:
		for end < len(s) && !strings.ContainsRune(between+"]}", rune(s[end])) {
			end++
		}
	}
	p.rest = s[end:]
	return s[:end]
}

func (p *jsonParser) value(first string, depth int) value {
	v := value{raw: first}
	if depth > maxNesting {
		p.err = errDeep
	}
	for (first == "{" || first == "[") && p.err == nil {
		key, token := "", p.token()
		if token == "}" || token == "]" {
			break
		}
		if first == "{" {
			key, token = token, p.token()
		}
		child := p.value(token, depth+1)
		child.key = key
		v.children = append(v.children, child)
	}
	// Of two keys that mean the same the last counts, and with escapes we would not know them.
	if first == "{" && !slices.ContainsFunc(v.children, func(c value) bool { return strings.Contains(c.key, `\`) }) {
		slices.SortStableFunc(v.children, func(a, b value) int { return cmp.Compare(a.key, b.key) })
	}
	return v
}

func isJSON(name string, start []byte) bool {
	return isOneOf(bytes.TrimLeft(start, " \t\r\n"), 0, "{[") && isText(name, start)
}

// readJSON falls back on text, for JSON Lines, Python's NaN, and logs that start with a bracket.
func readJSON(in *source, out *sink) error {
	data, err := io.ReadAll(io.LimitReader(in, maxJSON))
	if err != nil {
		return err
	}
	if len(data) < maxJSON {
		if v, err := parseJSON(data); err == nil {
			out.json("", v)
			return nil
		}
	}
	return readText(in.c.again(in, data), out)
}

// json gives out a value under its path, as jq writes that.
func (s *sink) json(path string, v value) {
	where := cmp.Or(path, "the top level")
	if v.raw == "{" || v.raw == "[" || strings.HasPrefix(v.raw, `"`) {
		s.shown(where, v.raw)
	} else {
		s.text(where, v.raw)
	}
	for i, child := range v.children {
		if !s.wanted() {
			return
		}
		step := "." + child.name()
		if v.raw == "[" {
			step = "[" + strconv.Itoa(i) + "]"
		} else if len(step) > maxLineRunes || strings.ContainsAny(step[1:], ".[") {
			// The path must tell keys apart, and must not grow with the product of their lengths and numbers.
			s.shown("a key in "+where, child.key)
			step = fmt.Sprintf(`["%.40s"]`, child.name())
		}
		s.json(path+step, child)
	}
}
