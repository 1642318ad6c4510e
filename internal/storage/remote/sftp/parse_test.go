package sftp

import (
	"strings"
	"testing"
	"unicode"
)

func FuzzOnlyIncludeLinesAreRewritten(f *testing.F) {
	for _, seed := range []string{"Include a ~/b /c # d\n", "include \"a b\"\n", "Include\n", "Host include\n"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, line string) {
		got := absoluteInclude(line, "/home/ada")
		if got != line && (!strings.EqualFold(strings.Fields(line)[0], "Include") || !strings.ContainsAny(strings.Fields(got)[1][:1], "/#")) {
			t.Errorf("%q becomes %q", line, got)
		}
	})
}

func FuzzABannerCannotDriveTheTerminal(f *testing.F) {
	f.Add("\x1b[2JWelcome\r\nPermission denied (publickey).\r\n")
	f.Fuzz(func(t *testing.T, text string) {
		var p sshProcess
		_, _ = p.stderr.Write([]byte(text))
		if said := p.said(); strings.ContainsFunc(said, unicode.IsControl) || len(said) > 4096 {
			t.Errorf("%q", said)
		}
	})
}
