package repo

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"
)

// String is a string of any bytes. In JSON it is a string if it is UTF-8, and
// {"base64": "…"} otherwise.
type String string

type base64String struct {
	Base64 []byte `json:"base64"`
}

// MarshalJSON implements json.Marshaler.
func (s String) MarshalJSON() ([]byte, error) { return s.appendJSON(nil), nil }

// appendJSON is written out because the same bytes must give the same hash
// under every version of encoding/json.
func (s String) appendJSON(b []byte) []byte {
	if !utf8.ValidString(string(s)) {
		b = base64.StdEncoding.AppendEncode(append(b, `{"base64":"`...), []byte(s))
		return append(b, `"}`...)
	}
	b = append(b, '"')
	for _, c := range []byte(s) {
		switch {
		case c == '"' || c == '\\':
			b = append(b, '\\', c)
		case c < ' ':
			b = fmt.Appendf(b, `\u%04x`, c)
		default:
			b = append(b, c)
		}
	}
	return append(b, '"')
}

// UnmarshalJSON implements json.Unmarshaler.
func (s *String) UnmarshalJSON(data []byte) error {
	if len(data) > 0 && data[0] == '{' {
		var wrapped base64String
		err := json.Unmarshal(data, &wrapped)
		*s = String(wrapped.Base64)
		return err
	}
	return json.Unmarshal(data, (*string)(s))
}

// Strings is a list of strings of any bytes, each in JSON as a [String] is.
type Strings []string

// MarshalJSON implements json.Marshaler.
func (l Strings) MarshalJSON() ([]byte, error) { return l.appendJSON(nil), nil }

func (l Strings) appendJSON(b []byte) []byte {
	return appendList(b, l, func(b []byte, s *string) []byte { return String(*s).appendJSON(b) })
}

func appendList[T any](b []byte, items []T, appendItem func([]byte, *T) []byte) []byte {
	b = append(b, '[')
	for i := range items {
		if i > 0 {
			b = append(b, ',')
		}
		b = appendItem(b, &items[i])
	}
	return append(b, ']')
}

// UnmarshalJSON implements json.Unmarshaler.
func (l *Strings) UnmarshalJSON(data []byte) error {
	var items []String
	err := json.Unmarshal(data, &items)
	*l = nil
	for _, s := range items {
		*l = append(*l, string(s))
	}
	return err
}

// Mode holds permission bits with setuid, setgid and sticky, as Linux numbers
// them. In JSON it is four octal digits.
type Mode uint16

func (m Mode) appendText(b []byte) []byte {
	return append(b, '0'+byte(m>>9&7), '0'+byte(m>>6&7), '0'+byte(m>>3&7), '0'+byte(m&7))
}

func (m Mode) String() string { return string(m.appendText(nil)) }

// MarshalText implements encoding.TextMarshaler.
func (m Mode) MarshalText() ([]byte, error) { return m.appendText(nil), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (m *Mode) UnmarshalText(text []byte) error {
	bits, err := strconv.ParseUint(string(text), 8, 12)
	if err != nil {
		return fmt.Errorf("%.20q is not a mode in octal", text)
	}
	*m = Mode(bits)
	return nil
}

// Time is a file's time. In JSON it is a decimal number of seconds in a
// string, because JSON readers round long numbers.
type Time struct {
	Sec  int64
	Nsec uint32 // always counted forwards, as in a timespec
}

// TimeOf converts t.
func TimeOf(t time.Time) Time { return Time{t.Unix(), uint32(t.Nanosecond())} }

// Time converts t.
func (t Time) Time() time.Time { return time.Unix(t.Sec, int64(t.Nsec)) }

func (t Time) appendText(b []byte) []byte {
	sec, nsec := uint64(t.Sec), t.Nsec
	if t.Sec < 0 {
		b, sec = append(b, '-'), -sec
		if nsec > 0 {
			sec, nsec = sec-1, 1e9-nsec
		}
	}
	b = strconv.AppendUint(b, sec, 10)
	point := len(b)
	b = strconv.AppendUint(b, 1e9+uint64(nsec), 10)
	b[point] = '.' // over the 1 that kept the leading zeros
	return b
}

// MarshalText implements encoding.TextMarshaler.
func (t Time) MarshalText() ([]byte, error) { return t.appendText(nil), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (t *Time) UnmarshalText(text []byte) error {
	whole, fraction, _ := strings.Cut(string(text), ".")
	sec, secErr := strconv.ParseInt(whole, 10, 64)
	nsec, nsecErr := strconv.ParseUint(fraction, 10, 32)
	if secErr != nil || nsecErr != nil || len(fraction) != 9 {
		return fmt.Errorf("%.40q is not a time in seconds with nine decimals", text)
	}
	if whole[0] == '-' && nsec > 0 {
		sec, nsec = sec-1, 1e9-nsec
	}
	*t = Time{sec, uint32(nsec)}
	return nil
}
