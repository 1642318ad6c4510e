package compare

import (
	"bytes"
	"io"
	"slices"
	"strconv"
	"strings"
)

const (
	pdfSpace      = "\x00\t\n\f\r "
	pdfDelimiters = "()<>[]{}/%"
	tokenCost     = 32 // bytes of memory, besides its text
)

// pdfLexer cuts PDF into tokens, as they were written.
type pdfLexer struct {
	data []byte
	at   int
	left *int // of the memory that the whole file's tokens may take
	err  error
}

// skip goes past white space and comments.
func (l *pdfLexer) skip() {
	for comment := false; l.at < len(l.data); l.at++ {
		comment = l.data[l.at] == '%' || comment && !isOneOf(l.data, l.at, "\r\n")
		if !comment && !isOneOf(l.data, l.at, pdfSpace) {
			return
		}
	}
}

// next returns nothing at the end, which is an error.
func (l *pdfLexer) next() string {
	l.skip()
	rest := l.data[l.at:]
	size := 1
	switch {
	case *l.left < 0:
		l.err = errTooLarge
		return ""
	case len(rest) == 0:
		size = 0
	case bytes.HasPrefix(rest, []byte("<<")), bytes.HasPrefix(rest, []byte(">>")):
		size = 2
	case rest[0] == '<':
		size = bytes.IndexByte(rest, '>') + 1
	case rest[0] == '(':
		size = pdfStringSize(rest)
	case rest[0] == '/' || !isOneOf(rest, 0, pdfDelimiters):
		for size < len(rest) && !isOneOf(rest, size, pdfSpace+pdfDelimiters) {
			size++
		}
	}
	if size == 0 {
		l.err = io.ErrUnexpectedEOF
	}
	l.at += size
	*l.left -= size + tokenCost
	return string(rest[:size])
}

func pdfStringSize(s []byte) int {
	for i, depth := 0, 0; i < len(s); i++ {
		switch s[i] {
		case '\\':
			i++
		case '(':
			depth++
		case ')':
			depth--
		}
		if depth == 0 {
			return i + 1
		}
	}
	return 0
}

func (l *pdfLexer) integer() int {
	n, err := strconv.Atoi(l.next())
	if l.err == nil && (err != nil || n < 0) {
		l.err = errMalformed
	}
	return n
}

// until returns the tokens before the first of some keywords, and that keyword.
func (l *pdfLexer) until(keywords ...string) (tokens pdfTokens, keyword string) {
	for l.err == nil {
		token := l.next()
		if slices.Contains(keywords, token) {
			return tokens, token
		}
		tokens = append(tokens, token)
	}
	return tokens, ""
}

// stream returns the bytes after the keyword "stream". A length that is negative or wrong is found by search.
func (l *pdfLexer) stream(length int) []byte {
	const keyword = "endstream"
	rest := bytes.TrimPrefix(bytes.TrimPrefix(l.data[l.at:], []byte("\r")), []byte("\n"))
	if length < 0 || length > len(rest) || !bytes.HasPrefix(bytes.TrimLeft(rest[length:], pdfSpace), []byte(keyword)) {
		length = bytes.Index(rest, []byte(keyword))
	}
	if length < 0 {
		l.err = io.ErrUnexpectedEOF
		return nil
	}
	l.at = len(l.data) - len(rest) + length
	if l.next() != keyword || l.next() != "endobj" {
		l.err = errMalformed
	}
	return rest[:length]
}

// pdfTokens are those of one object.
type pdfTokens []string

// end returns the index after the value that starts at i.
func (t pdfTokens) end(i int) int {
	if i+2 < len(t) && t[i+2] == "R" && isDigit([]byte(t[i]), 0) {
		return i + 3
	}
	for depth := 0; i < len(t); {
		switch t[i] {
		case "<<", "[":
			depth++
		case ">>", "]":
			depth--
		}
		i++
		if depth <= 0 {
			break
		}
	}
	return i
}

// cut returns the value of a dictionary's key, and the dictionary without it.
func (t pdfTokens) cut(key string) (value string, rest pdfTokens) {
	for i := 1; i+1 < len(t) && t[0] == "<<"; i = t.end(i + 1) {
		if t[i] == key {
			end := t.end(i + 1)
			return t[i+1 : end].String(), slices.Concat(t[:i], t[end:])
		}
	}
	return "", t
}

func (t pdfTokens) get(key string) string {
	value, _ := t.cut(key)
	return value
}

// integer returns the value of a key, or -1.
func (t pdfTokens) integer(key string) int {
	n, err := strconv.Atoi(t.get(key))
	if err != nil {
		return -1
	}
	return n
}

func (t pdfTokens) String() string { return strings.Join(t, " ") }
