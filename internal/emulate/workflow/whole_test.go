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

// textScreen draws lines in a made-up font that is as dense as a PC's, and in which each letter differs.
func textScreen(lines ...string) *image.RGBA {
	screen := image.NewRGBA(image.Rect(0, 0, 720, 400))
	draw.Draw(screen, screen.Rect, image.Black, image.Point{}, draw.Src)
	for row, line := range lines {
		for column, letter := range line {
			for dot := 0; dot < 70 && letter != ' '; dot++ {
				if uint32(letter)*uint32(dot+1)*2654435761>>16%5 < 2 {
					screen.Set(9*column+dot%7, 16*row+3+dot/7, image.White)
				}
			}
		}
	}
	return screen
}

func expecting(t *testing.T, picture *image.RGBA, keys string) *expectation {
	t.Helper()
	var file bytes.Buffer
	if err := png.Encode(&file, picture); err != nil {
		t.Fatal(err)
	}
	w, err := parse("w.toml", step+"wait = 'p.png'\n"+keys, fstest.MapFS{"p.png": {Data: file.Bytes()}})
	if err != nil {
		t.Fatal(err)
	}
	e, err := w.expect(&w.Steps[0].Sight)
	if err != nil {
		t.Fatal(err)
	}
	return e
}

func TestAWaitForTheWholeScreenTellsTextScreensApart(t *testing.T) {
	page := strings.Split(strings.Repeat("Volume in drive C has no label, and these are the files that it holds\n", 23), "\n")
	for name, c := range map[string]struct {
		picture, screen *image.RGBA
		keys            string
		matches         bool
	}{
		"the same":           {textScreen("GNU GRUB", "grub>"), textScreen("GNU GRUB", "grub>"), "", true},
		"another program":    {textScreen("GNU GRUB", "grub>"), textScreen("SeaBIOS", "Booting from Hard Disk"), "", false},
		"nothing yet":        {textScreen(`C:\>`), textScreen(), "", false},
		"another drive":      {textScreen(`C:\>`), textScreen(`A:\>`), "", false},
		"more than a prompt": {textScreen(`C:\>`), textScreen(`C:\>`, "Abort, Retry, Fail?"), "", false},
		"another last line":  {textScreen(append(page, `C:\>`)...), textScreen(append(page, "Format drive C?")...), "", false},
		"a clock":            {textScreen(append(page, "12:00")...), textScreen(append(page, "12:59")...), "", true},
		"a cursor":           {textScreen(`C:\>`), textScreen(`C:\>_`), "", true},
		"a masked line":      {textScreen("Open", "letter.txt"), textScreen("Open", "a much longer name.txt"), "masks = [[0, 16, 720, 16]]", true},
		"a given tolerance":  {textScreen("GNU GRUB"), textScreen("SeaBIOS"), "tolerance = 5", true},
	} {
		if e := expecting(t, c.picture, c.keys); e.matches(c.screen) != c.matches {
			t.Errorf("%s: want a match to be %v: %s", name, c.matches, e.explain(c.screen))
		}
	}
}

func TestAToleranceThatPassesAnEmptyScreenIsNoticed(t *testing.T) {
	prompt := textScreen("grub>")
	if !expecting(t, prompt, "tolerance = 5").isBlind() {
		t.Error("a tolerance that covers all the text is not")
	}
	if expecting(t, prompt, "").isBlind() || expecting(t, textScreen(), "tolerance = 5").isBlind() {
		t.Error("a wait that sees what it should is called blind")
	}
}
