package mountmap_test

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"example.org/reprise/mountmap"
)

func loadText(t *testing.T, text string) (*mountmap.Map, error) {
	path := t.TempDir() + "/map"
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return mountmap.Load(path)
}

func TestPasswordsAreFoundInEveryKindOfRule(t *testing.T) {
	hash := "\nsha256 = '" + strings.Repeat("0", 64) + "'"
	for text, want := range map[string]int{
		"[[mount]]\npath = '/f'\nurl = ['/f', 'https://me:hunter2@example.org/f']" + hash: 1,
		"[[mount]]\npath = '/f'\nurl = 'sftp://me@example.org/f'" + hash:                  0,
		"[[redirect]]\nurl = 'https://a.example/'\nto = 'https://me:hunter2@b.example/'":  1,
		"/f https://me:hunter2@example.org/f\n/g /http/me:hunter2@example.org/g":          2,
	} {
		if m, err := loadText(t, text); err != nil || len(m.Passwords()) != want {
			t.Errorf("%s: %v, %v", text, m.Passwords(), err)
		}
	}
}

func TestAMistakeInAURLDoesNotShowItsPassword(t *testing.T) {
	for _, url := range []string{"https://me:hunter2/x@example.org/", "https://me:hunter2#x@example.org/", "me:hunter2@https://example.org/"} {
		_, err := loadText(t, fmt.Sprintf("[[redirect]]\nurl = 'https://a.example/'\nto = %q", url))
		if err == nil || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: %v", url, err)
		}
	}
}
