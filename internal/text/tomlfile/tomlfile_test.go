package tomlfile

import (
	"reflect"
	"strings"
	"testing"
)

type settings struct {
	Name  string   `toml:"name"`
	Count int      `toml:"count"`
	On    *bool    `toml:"on"`
	Tags  []string `toml:"tags"`
	Own   string   `toml:"-"`
}

func read(text string) (all []settings, err error) {
	sections, err := Sections("f.toml", text, "write [[item]]")
	if err != nil {
		return nil, err
	}
	for _, section := range sections[1:] {
		if section.Table != "item" {
			return nil, section.Unknown("item")
		}
		var s settings
		if err := Decode(section, &s); err != nil {
			return nil, err
		}
		all = append(all, s)
	}
	return all, nil
}

const tricky = `# [[item]] "
[[Item]] # a ] here
NAME = """
[[item]]
count = 9 \""""
"count" = 2
[[ item ]]
tags = [
  'a#', # not a tag "
  "b]",
]
on = true`

func TestStringsAndCommentsDoNotCutAStatement(t *testing.T) {
	got, err := read(tricky)
	want := []settings{{Name: "[[item]]\ncount = 9 \"", Count: 2}, {Tags: []string{"a#", "b]"}, On: new(true)}}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v: %v", got, err)
	}
}

func TestAMistakeIsNamedWithItsLineAndItsFix(t *testing.T) {
	for line, want := range map[string]string{
		"cuont = 1":                         `unknown key "cuont"; did you mean "count"?`,
		"colour = 1":                        "use one of name, count, on, tags",
		"ON = false":                        `"on" is given twice; keep one`,
		"count = '1'":                       "write a number, without quotes",
		"name = 1":                          "write one value in double quotes",
		"name = word":                       "put the value in double quotes",
		`name = "open`:                      "add the missing quote",
		`name = "C:\Users"`:                 "in single quotes",
		"name = “x”":                        "curly quotes",
		"name\u00a0= 'x'":                   "U+00A0",
		"// a remark":                       `start a comment with "#"`,
		"name: 'x'":                         `write key = "value"`,
		"[[item]":                           "write [[item]]",
		"[[itme]]":                          `unknown table "itme"; did you mean "item"?`,
		"name = " + strings.Repeat("[", 99): "nested too deeply",
		strings.Repeat("a.", 99) + "a = 1":  "nested too deeply",
	} {
		_, err := read(tricky + "\n" + line + "\n")
		if err == nil || !strings.HasPrefix(err.Error(), "f.toml:13: ") || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40s: got %v, want %q on line 13", line, err, want)
		}
	}
}

func FuzzStatementsLieWhereTheySay(f *testing.F) {
	f.Add(tricky)
	f.Add("a = [{b = 1},\n{c = '''x''''}]\n[t.u]\n")
	f.Fuzz(func(t *testing.T, text string) {
		if _, err := read(text); err != nil && !strings.HasPrefix(err.Error(), "f.toml") {
			t.Errorf("the error does not name the file: %v", err)
		}
		statements, _ := Statements(text)
		for _, s := range statements {
			if !strings.HasPrefix(text[s.Offset:], s.Text) || s.Line != 1+strings.Count(text[:s.Offset], "\n") {
				t.Errorf("%+v is not there", s)
			}
		}
	})
}
