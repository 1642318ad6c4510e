package stream

import "testing"

func TestStandardErrorIsKeptApartAndPassedOn(t *testing.T) {
	for line, want := range map[string]struct{ printed, kept string }{
		`record 'echo out; echo err >&2' 2>log; cat log`:       {"out\nerr\n", "err\n"},
		`record 'echo err >&2; echo out' 2>&1`:                 {"err\nout\n", "err\n"},
		`record 'echo err >&2' 2>/dev/null`:                    {"", "err\n"},
		`record 'echo ` + password + ` >&2' 2>log; wc -l <log`: {"1\n", ""},
	} {
		if r := record(t, line); r.printed != want.printed || r.kept(t, 2) != want.kept {
			t.Errorf("%s printed %q and kept %q", line, r.printed, r.kept(t, 2))
		}
	}
}
