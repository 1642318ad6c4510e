package workflow

import (
	"bytes"
	"image"
	"image/draw"
	"image/png"
	"strings"
	"testing"
	"testing/fstest"
)

// spotted is a white screen of 10×10 that is black within r.
func spotted(r image.Rectangle) *image.RGBA {
	picture := image.NewRGBA(image.Rect(0, 0, 10, 10))
	draw.Draw(picture, picture.Rect, image.White, image.Point{}, draw.Src)
	draw.Draw(picture, r, image.Black, image.Point{}, draw.Src)
	return picture
}

func load(text string) (*Workflow, error) {
	var white bytes.Buffer
	if err := png.Encode(&white, spotted(image.Rectangle{})); err != nil {
		return nil, err
	}
	return parse("w.toml", text, fstest.MapFS{"white.png": {Data: white.Bytes()}, "cut.png": {Data: white.Bytes()[:40]}})
}

const step, waiting = "[[step]]\n", "[[step]]\nwait = 'white.png'\n"

var malformed = map[string]string{
	"":                                          "it has no [[step]]",
	step:                                        "w.toml:1: the step does nothing",
	step + "tipe = 'a'":                         `w.toml:2: unknown key "tipe"`,
	step + "type = 'a'\nkey = 'b'":              "key does not go with type",
	step + "type = '${who}'":                    "${who} is not under [params]",
	step + `type = "C:\bin"`:                    "the character U+0008",
	step + "key = 'entr'":                       `"entr" is not a key`,
	step + "click = [1, 2, 3]":                  "w.toml:2: ",
	step + "click = [-1, 2]":                    "outside any screen",
	step + "drag = [[1, 1]]":                    "at least two points",
	step + "goto = 'there'":                     `no step has label = "there"`,
	step + "label = 'END'\nkey = 'a'":           `the label "END" is taken`,
	step + "insert = 'disk'":                    "a disk cannot be changed",
	step + "insert = 'tape'":                    `write "floppy", "iso" or "disk"`,
	step + "wait = '../white.png'":              "has to lie beside",
	step + "wait = 'White.png'":                 "case counts",
	step + "wait = 'cut.png'":                   "the picture cut.png",
	waiting + "regions = [[5, 5, 6, 1]]":        "within a screen of 10×10",
	waiting + "masks = [[0, 0, 10, 10]]":        "any screen would match",
	waiting + "tolerance = 100":                 "below 100",
	waiting + "timeout = 'soon'":                "w.toml:3: ",
	"[[step.case]]\nwait = 'white.png'":         "needs a [[step]] above it",
	"[params]\ninput = 'x'":                     "cannot name a parameter",
	"output_medium = 'iso'\n" + waiting:         "cannot write to an iso",
	strings.Repeat(step, maxSections+1):         "past the limit of 10000 steps",
	step + "drag = " + strings.Repeat("[", 1e5): "w.toml:2: ",
}

func TestMalformedWorkflowIsRefusedWithItsCause(t *testing.T) {
	for text, complaint := range malformed {
		if _, err := load(text); err == nil || !strings.Contains(err.Error(), complaint) {
			t.Errorf("%.60q: got %v, want %q", text, err, complaint)
		}
	}
}

func FuzzParse(f *testing.F) {
	for text := range malformed {
		f.Add(text[:min(len(text), 200)])
	}
	f.Fuzz(func(t *testing.T, text string) {
		if _, err := load(text); err != nil && !strings.HasPrefix(err.Error(), "w.toml") {
			t.Errorf("the error does not name the file: %v", err)
		}
	})
}

func TestEachRegionMatchesWithinTheTolerance(t *testing.T) {
	for _, c := range []struct {
		keys    string
		spot    int // so many pixels of the first row
		matches bool
	}{
		{"", 5, true}, {"", 6, false}, {"tolerance = 0", 1, false}, {"tolerance = 6", 6, true},
		{"regions = [[0, 1, 10, 9]]", 10, true}, {"regions = [[0, 1, 10, 9], [0, 0, 2, 2]]", 1, false},
		{"masks = [[0, 0, 6, 1]]", 10, true}, {"masks = [[0, 5, 10, 5]]", 3, false},
	} {
		w, err := load(waiting + c.keys)
		if err != nil {
			t.Fatal(err)
		}
		e, _ := w.expect(&w.Steps[0].Sight)
		if e.matches(spotted(image.Rect(0, 0, c.spot, 1))) != c.matches || e.matches(image.NewRGBA(image.Rect(0, 0, 5, 5))) {
			t.Errorf("%+v fails", c)
		}
	}
}

func TestRecordedTextIsTypedAgainAsItWas(t *testing.T) {
	values := map[string]string{"input": "A.TXT", "stem": "A"}
	for typed, want := range map[string]string{"cp A.TXT A.PS": "cp ${input} ${stem}.PS", "${x}": "$${x}", "$A": "$A"} {
		got := abstract(typed, values)
		if again, err := expand(got, values); got != want || again != typed || err != nil {
			t.Errorf("%q is kept as %q and typed as %q: %v", typed, got, again, err)
		}
	}
}
