package secret

import "bytes"

// minLength is the shortest value worth searching for. Shorter ones occur by chance.
const minLength = 8

// A Scanner is an io.Writer that notices known secrets in a stream, however it
// is cut into writes. It is not safe for concurrent use.
type Scanner struct {
	values  [][]byte
	overlap int    // one byte less than the longest value
	tail    []byte // the last overlap bytes of the stream
	found   bool
}

// NewScanner returns a Scanner for the values. It ignores those under 8 bytes.
func NewScanner(values []string) *Scanner {
	s := &Scanner{}
	for _, v := range values {
		if len(v) >= minLength {
			s.values = append(s.values, []byte(v))
			s.overlap = max(s.overlap, len(v)-1)
		}
	}
	return s
}

// Write searches p. It never fails.
func (s *Scanner) Write(p []byte) (int, error) {
	if s.found || len(s.values) == 0 {
		return len(p), nil
	}
	// Only the start of p is copied, for a value that began in an earlier write.
	s.tail = append(s.tail, p[:min(len(p), s.overlap)]...)
	s.found = s.search(s.tail) || s.search(p)
	end := s.tail
	if len(p) > s.overlap {
		end = p
	}
	s.tail = append(s.tail[:0], end[max(0, len(end)-s.overlap):]...)
	return len(p), nil
}

// Found reports whether any of the values has been written.
func (s *Scanner) Found() bool { return s.found }

func (s *Scanner) search(p []byte) bool {
	for _, v := range s.values {
		if bytes.Contains(p, v) {
			return true
		}
	}
	return false
}
