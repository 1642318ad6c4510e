package pronom

import (
	"os"
	"strings"
	"testing"
)

func loadText(t *testing.T, text string) (*Registry, error) {
	path := t.TempDir() + "/signatures.xml"
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return Load(path)
}

func withSequence(reference, parts string) string {
	return `<FFSignatureFile><InternalSignatureCollection><InternalSignature ID="1"><ByteSequence Reference="` + reference + `">` + parts +
		`</ByteSequence></InternalSignature></InternalSignatureCollection><FileFormatCollection>` +
		`<FileFormat ID="1" PUID="test/1"><InternalSignatureID>1</InternalSignatureID></FileFormat></FileFormatCollection></FFSignatureFile>`
}

func TestSequencesKeepTheirOffsetsAndFragments(t *testing.T) {
	const ab = `<SubSequence Position="1" SubSeqMinOffset="1" SubSeqMaxOffset="2"><Sequence>4142</Sequence>`
	for _, c := range []struct{ reference, parts, yes, no string }{
		{"BOFoffset", ab + "</SubSequence>", ".AB ..AB.", "AB ...AB .A"},
		{"EOFoffset", ab + "</SubSequence>", "AB. .AB..", "AB AB..."},
		{"", ab + "</SubSequence>", ".......AB", "...A.B"},
		{"BOFoffset", ab + `<LeftFragment Position="1" MinOffset="1" MaxOffset="1">[30:39]</LeftFragment></SubSequence>`, ".7.AB", "7.AB .7AB .x.AB"},
		{"BOFoffset", ab + `<RightFragment Position="1">58</RightFragment><RightFragment Position="1">[!&amp;01]5A</RightFragment></SubSequence>`, ".ABX .ABBZ", ".AB .ABAZ"},
		{"BOFoffset", ab + `</SubSequence><SubSequence Position="2" SubSeqMinOffset="2"><Sequence>'z' (30|31)</Sequence></SubSequence>`, ".AB..z0 .AB.....z1", ".AB.z0 .AB..z2"},
	} {
		r, err := loadText(t, withSequence(c.reference, c.parts))
		if err != nil {
			t.Fatal(err)
		}
		for want, files := range []string{c.no, c.yes} {
			for file := range strings.FieldsSeq(files) {
				if got := len(match(r, file)); got != want {
					t.Errorf("%s %s: %q has %d matches", c.reference, c.parts, file, got)
				}
			}
		}
	}
}

func TestWrongFilesAreRefused(t *testing.T) {
	for text, complaint := range map[string]string{
		"PUID,NAME": "not a DROID signature file", "<html/>": "lists no formats",
		withSequence("", "<SubSequence><Sequence>4[</Sequence></SubSequence>"): `the sequence "4[" cannot be read`,
	} {
		if _, err := loadText(t, text); err == nil || !strings.Contains(err.Error(), complaint) {
			t.Errorf("got %v, want %q", err, complaint)
		}
	}
}

func FuzzPattern(f *testing.F) {
	f.Add("41 'b' ?? (00|01) [!30:39] [&0F] [~F0]")
	f.Fuzz(func(t *testing.T, text string) {
		if p, err := parsePattern(text); err == nil && p.matches(make([]byte, p.width)) && strings.Trim(string(p.literal()), "\x00") != "" {
			t.Errorf("%q matches zeros", text)
		}
	})
}

func match(r *Registry, file string) []*Format {
	return r.Match(int64(len(file)), func(n int64) (head, tail []byte) {
		n = min(n, int64(len(file)))
		return []byte(file[:n]), []byte(file[len(file)-int(n):])
	})
}

func TestASequenceIsFoundBeyondTheWindow(t *testing.T) {
	const start = `<SubSequence Position="1" SubSeqMinOffset="0" SubSeqMaxOffset="0"><Sequence>'II'</Sequence></SubSequence>`
	gap := strings.Repeat(".", 3*Window)
	for _, c := range []struct{ reference, rest, yes, no string }{
		{"BOFoffset", `<SubSequence Position="2"><Sequence>'Nikon'</Sequence></SubSequence>`, "II" + gap + "Nikon" + gap, "II" + gap + "Canon" + gap},
		{"EOFoffset", `<SubSequence Position="2"><Sequence>'Nikon'</Sequence></SubSequence>`, gap + "Nikon" + gap + "II", gap + "Nikon" + gap},
		{"BOFoffset", `<SubSequence Position="2" SubSeqMinOffset="196608" SubSeqMaxOffset="196608"><Sequence>'X'</Sequence></SubSequence>`, "II" + gap + "X", "II" + gap + ".X"},
	} {
		r, err := loadText(t, withSequence(c.reference, start+c.rest))
		if err != nil {
			t.Fatal(err)
		}
		if len(match(r, c.yes)) != 1 || len(match(r, c.no)) != 0 {
			t.Errorf("%s %s is not held to", c.reference, c.rest)
		}
		r.Match(1<<30, func(n int64) (head, tail []byte) {
			if n > Window {
				t.Errorf("%s: it reads on in a file that starts and ends otherwise", c.reference)
			}
			return []byte(gap[:Window]), []byte(gap[:Window])
		})
	}
}

func FuzzSignatureFile(f *testing.F) {
	f.Add(withSequence("EOFoffset", `<SubSequence Position="1" SubSeqMaxOffset="2"><Sequence>41</Sequence><LeftFragment MaxOffset="3">42</LeftFragment></SubSequence>`), "xBxA")
	f.Fuzz(func(t *testing.T, signatures, file string) {
		r, err := loadText(t, signatures)
		if err == nil && len(match(r, file)) > len(r.formats) {
			t.Error("a format is found twice")
		}
	})
}
