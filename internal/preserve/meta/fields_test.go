package meta

import (
	"maps"
	"strings"
	"testing"
)

func TestFieldsSurviveTheEditorsForm(t *testing.T) {
	want := Fields{"abstract": "one\n\n  # two: 2\nthree", "empty": "", "url": "https://example.org/a#b"}
	for _, text := range []string{want.Text(), strings.ReplaceAll(want.Text(), "\n", " \r\n"), "# note\n\n" + strings.Replace(want.Text(), "url: ", "URL :", 1)} {
		if got, err := ParseText("f", text); err != nil || !maps.Equal(got, want) {
			t.Errorf("%q gives %q, %v", text, got, err)
		}
	}
}

func TestAMistakeInTheFormIsNamedByLine(t *testing.T) {
	for text, want := range map[string]string{"a: 1\nb = 2": "f:2", "a: 1\nA: 2": "given twice", "a b: 1": "a key is", "a: " + strings.Repeat("x", MaxBytes): "past the limit"} {
		if _, err := ParseText("f", text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.20q: %v, want %s", text, err, want)
		}
	}
}
