package parrot

import (
	"path"
	"slices"
	"strings"
	"testing"
)

var environments = []string{
	"A=1\x00PWD=/old\x00B=x\ny z\x00PWD=/w\n",
	"A=1\nPWD=/old\nB=x\ny z\nPWD=/w\n",
	"\ufeffA=1\r\nPWD=/w\r\nB=x\r\ny z",
	"\xff\xfe" + strings.Join(strings.Split("A=1\nPWD=/w\nB=x\ny z\n", ""), "\x00") + "\x00",
}

func TestEveryFormOfEnvListGivesTheSameEnvironment(t *testing.T) {
	for _, text := range environments {
		env, dir, err := parseEnvironment([]byte(text))
		if !slices.Equal(env, []string{"A=1", "PWD=/w", "B=x\ny z"}) || dir != "/w" {
			t.Errorf("%q: %q in %q, %v", text, env, dir, err)
		}
	}
}

func TestABadEnvListIsRefused(t *testing.T) {
	for text, says := range map[string]string{"setenv A 1\n": "not NAME=VALUE", "A=1\x00junk\x00": "not NAME=VALUE", "PWD=here\n": "not an absolute path"} {
		if _, _, err := parseEnvironment([]byte(text)); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("%q: %v", text, err)
		}
	}
}

func FuzzEnvironment(f *testing.F) {
	for _, text := range environments {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		env, dir, err := parseEnvironment(data)
		bad := func(v string) bool { return strings.Index(v, "=") < 1 || strings.Contains(v, "\x00") }
		if err == nil && (!path.IsAbs(dir) || slices.ContainsFunc(env, bad)) {
			t.Errorf("%q in %q", env, dir)
		}
	})
}
