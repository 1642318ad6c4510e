package census

import (
	"maps"
	"os"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"example.org/reprise/internal/forecast/scenario"
	"example.org/reprise/internal/repo"
)

func read(t *testing.T, text string) (*Census, error) {
	path := t.TempDir() + "/export.csv"
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return OfInventory(path)
}

const droid = `"ID","URI","NAME","SIZE","TYPE","LAST_MODIFIED","FORMAT_COUNT","PUID","MIME_TYPE","FORMAT_NAME","FORMAT_VERSION"
"1","file:/d/","d","","Folder","2021-07-25T10:44:03","","","","",""
"2","file:/d/a.pdf","a, ""b"".pdf","1234000","File","2003-02-01T10:44:03","2","fmt/18","application/pdf","PDF","1.4"
"2","file:/d/a.pdf","a, ""b"".pdf","1234000","File","2003-02-01T10:44:03","2","fmt/95","application/pdf","PDF/A","1a"
"3","file:/d/b.doc","b.doc","5000","Container","1994-12-31T23:00:00","2","fmt/38","application/msword","Word","2.0","fmt/37","application/msword","Word","1.0"
"4","zip:file:/d/b.doc!/c.pdf","c.pdf","9","File","1994-01-01T00:00:00","1","fmt/18","application/pdf","PDF","1.4"
"5","file:/d/x","x","7","File","","0","","","",""
`

const siegfried = `filename,filesize,modified,errors,md5,namespace,id,format,version,mime,basis,warning
d/a.pdf,1234000,2003-02-01T10:44:03+01:00,,0f,pronom,fmt/18,PDF,1.4,application/pdf,"byte match at 0, 8",
d/a.pdf,1234000,2003-02-01T10:44:03+01:00,,0f,pronom,fmt/95,PDF/A,1a,application/pdf,byte match,
d/a.pdf#2,5000,1994-12-31T23:00:00Z,,1e,pronom,fmt/38,Word,2.0,application/msword,extension match,
d/x,7,,,2d,pronom,UNKNOWN,,,,,no match
`

const fido = `FIDO v1.6.1 (formats-v109.xml, container-signature-20200121.xml, format_extensions.xml)
OK,12,fmt/18,"Acrobat PDF 1.4","PDF 1.4",1000,"d/a, b.pdf","application/pdf","signature"
OK,12,fmt/95,"Acrobat PDF/A","PDF/A 1a",1000,"d/a, b.pdf","application/pdf","signature"
OK,3,x-fmt/263,"ZIP Format","ZIP format",300,"d/c.zip","application/zip","signature"
OK,1,fmt/18,"Acrobat PDF 1.4","PDF 1.4",900,"d/c.zip!in.pdf","application/pdf","signature"
OK,1,fmt/40,Word, for Windows,Word 2,50,"d/old.doc","None","signature"
KO,0,,,,7,"d/x",,"fail"
FIDO: Processed      5 files in  20.00 msec,  250 files/sec
`

func TestFidoCountsEachFileOnce(t *testing.T) {
	want := map[arrival]repo.Count{{format{"pdf", "fmt/18"}, 0}: {Files: 1, Bytes: 1000}, {format{"zip", "x-fmt/263"}, 0}: {Files: 1, Bytes: 300},
		{format{"doc", "fmt/40"}, 0}: {Files: 1, Bytes: 50}, {format{unknown, unknown}, 0}: {Files: 1, Bytes: 7}}
	_, bare, _ := strings.Cut(fido, "\n")
	for name, text := range map[string]string{"with its messages": fido, "bare": bare, "empty columns": strings.ReplaceAll(bare, "\n", ",,\n"), "semicolons": strings.ReplaceAll(bare, ",", ";")} {
		if c, err := read(t, text); err != nil || !maps.Equal(c.arrivals, want) {
			t.Errorf("%s gives %+v: %v", name, c, err)
		}
	}
}

func TestEveryWayOfSavingGivesTheSameCensus(t *testing.T) {
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.NewReplacer(`","`, "\"\t\"", "\n", "\r\n").Replace(droid))
	want := map[arrival]repo.Count{{format{"pdf", "fmt/18"}, 2003}: {Files: 1, Bytes: 1234000}, {format{"doc", "fmt/38"}, 1994}: {Files: 1, Bytes: 5000},
		{format{unknown, unknown}, 0}: {Files: 1, Bytes: 7}}
	for name, text := range map[string]string{
		"DROID":                droid,
		"Unicode text":         wide,
		"old Mac":              "\xef\xbb\xbf" + strings.ReplaceAll(droid, "\n", "\r"),
		"German Excel":         "sep=;\r\nFiles, by size\r\nName;Size;Last_Modified;PUID;MIME_TYPE\r\nM\xfcller;1,234E+06;01.02.2003 10:44;fmt/18;\r\nb;5.000;34699;fmt/38;application/msword\r\nx;7;;;\r\n;;;;\r\nSumme;1239007;;;\r\n",
		"C3PO":                 "uid,mimetype,puid,size,created,lastmodified.fs, \n /d/a\".pdf,application/pdf,fmt/18,1234000,Sat Feb 01 10:44:03 CET 2003,, \n /d/b,application/msword,fmt/38,5000,CONFLICT,788000000000, \n /d/x,CONFLICT,,7,,, \n ",
		"Siegfried":            siegfried,
		"Siegfried, own name":  strings.ReplaceAll(siegfried, "pronom", "museum"),
		"Siegfried, restarted": strings.Replace(siegfried, "d/x,", strings.SplitAfter(siegfried, "\n")[0]+"d/x,", 1),
		"Siegfried with Tika first": "filename,filesize,modified,errors,namespace,id,format,mime,namespace,id,format,version,mime\n" +
			"a,1234000,2003-02-01T10:44:03Z,,tika,application/pdf,,application/pdf,pronom,fmt/18,PDF,1.4,application/pdf\n" +
			"b,5000,1994-12-31T23:00:00Z,,tika,UNKNOWN,,,pronom,fmt/38,Word,2.0,application/msword\nx,7,,,tika,UNKNOWN,,,pronom,UNKNOWN,,,\n",
		"grouped digits": "size,puid,mime type,created\n\"1,234,000.00\",FMT/18,,2/1/2003\n5\u00a0000,fmt/38,Application/MSWord,31-Dec-1994\n7,,,\n",
	} {
		if c, err := read(t, text); err != nil {
			t.Errorf("%s: %v", name, err)
		} else if !maps.Equal(c.arrivals, want) {
			t.Errorf("%s gives %v", name, c.arrivals)
		}
	}
}

func TestWhatIsUnclearIsNamed(t *testing.T) {
	const header = "uid,size,puid,created\n"
	for text, complaint := range map[string]string{
		"a,b\n1,2":                  "export.csv: this is not a CSV file of DROID",
		strings.Repeat("a,b\n", 30): "export.csv: this is not a CSV file",
		header:                      "lists no files",
		header + "a,1,x,01/02/03":   `:2: it is not clear which part of the date "01/02/03" is the year`,
		header + "a,1.5 MB,x,2001":  `:2: the size "1.5 MB" is not a number of bytes`,
		header + "a,1,\"x,\nb,1,x,": ":2: a cell starts with a quotation mark",
		"name,size,puid\n\"Final\" a,1,x\nb,2,x\n\"c, d\",3,x": ":2: a cell starts with a quotation mark",
		header + "a,1,x,\ncut short":                           ":3: the row has 1 cells",
		header + strings.Repeat("x", 2*maxRow):                 ":2: the row is past the limit",
	} {
		if _, err := read(t, text); err == nil || !strings.Contains(err.Error(), complaint) {
			t.Errorf("got %v, want %q", err, complaint)
		}
	}
}

func FuzzAnyInventoryGivesAScenario(f *testing.F) {
	f.Add(droid)
	f.Add(siegfried)
	f.Add(fido)
	f.Add("size,puid,format_name,created\n1,\"[best]\n[tool]\",\"a ;b\\\",1600\n-5,,=1+1,2999")
	f.Fuzz(func(t *testing.T, text string) {
		c, err := read(t, text)
		if err != nil {
			return
		}
		dir := t.TempDir()
		if err := c.Write(dir, 2026); err != nil {
			t.Fatal(err)
		}
		if _, err := scenario.Load(dir); err != nil {
			t.Error(err)
		}
	})
}

func TestToolsAreFittedOnlyAsFarAsTheSamplesAllow(t *testing.T) {
	for want, points := range map[string][][2]float64{
		"3 + 0.5 * currentsize": {{10, 8}, {100, 53}}, "2.5": {{50, 2}, {51, 3}}, "1.9 * currentsize": {{10, 10}, {90, 180}}, "4": {{10, 5}, {100, 3}},
	} {
		var f fit
		for _, p := range points {
			f.add(p[0], p[1])
		}
		if f.String() != want {
			t.Errorf("%v gives %s", points, &f)
		}
	}
}
