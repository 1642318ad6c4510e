package compare

import (
	"bytes"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// samples are the files that testdata/make.sh makes, with what differs when they are made again.
var samples = map[string][]string{
	"t.csv.gz":       {"the time stamp"},
	"t.tar.bz2":      {timeStamps},
	"t.tar.xz":       {timeStamps},
	"t.tar.zst":      {timeStamps},
	"t.zip":          {"the time stamp", timeStamps},
	"t.jar":          {timeStamps},
	"pandas.csv.zip": {timeStamps},
	"pandas.xlsx":    {creationDate, timeStamps},
	"mpl.pdf":        {creationDate},
	"r.pdf":          {creationDate},
	"cairo.pdf":      {creationDate},
	"gs.pdf":         {creationDate, documentID},
	"tex.pdf":        {creationDate, documentID},
	"tex.log":        {creationDate},
	"mpl.eps":        {creationDate},
	"cairo.ps":       {creationDate},
	"mpl.svg":        {creationDate, "the generated ids"},
	"mpl.png":        {imageNotes},
	"pil.jpg":        {creationDate},
	"c101.root":      {rootIDs, timeStamps},
	"c207.root":      {rootIDs, timeStamps},
	"c404.root":      {rootIDs, timeStamps},
	"c505.root":      {rootIDs, timeStamps},
	"o.txt":          {creationDate},
	"o6.mat":         {creationDate},
	"o7.mat":         {creationDate},
	"o.h5":           {creationDate, timeStamps},
	"scipy.mat":      {creationDate},
	"astropy.fits":   {"the checksums over the headers", creationDate},
	"earliest.h5":    {timeStamps},
	"latest.h5":      {timeStamps},
	"classic.nc":     {creationDate},
	"few.nc":         {creationDate},
	"many.nc":        {creationDate},
	"s.sam":          {samPrograms.what},
	"s.bam":          {samPrograms.what},
	"v.vcf":          {creationDate},
	"v.bcf":          {creationDate},
	"g.xvg":          {creationDate, "the motto"},
	"n.ipynb": {imageNotes, creationDate, "the generated ids", "the addresses of Python objects",
		"the ids of cells", "the times of execution"},
}

func sample(t testing.TB, version, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", version, name))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func section(data []byte) *io.SectionReader {
	return io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data)))
}

func compared[T string | []byte](t testing.TB, name string, recorded, now T, tolerance float64) Result {
	t.Helper()
	r, err := Files(t.Context(), name, section([]byte(recorded)), section([]byte(now)), Options{Tolerance: tolerance})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestFilesMadeAgainAreEquivalent(t *testing.T) {
	for name, want := range samples {
		r := compared(t, name, sample(t, "recorded", name), sample(t, "again", name), 0)
		if r.Verdict != Equivalent || !slices.Equal(r.SetAside, want) {
			t.Errorf("%s is %s %s, apart from %q; want equivalent apart from %q", name, r.Verdict, r.Problem, r.SetAside, want)
		}
	}
}

func TestFilesFromAnotherInputDiffer(t *testing.T) {
	for name := range samples {
		r := compared(t, name, sample(t, "recorded", name), sample(t, "changed", name), 1e-3)
		if r.Verdict != Different || strings.Contains(r.Problem, "cannot be compared") {
			t.Errorf("%s is %s %s", name, r.Verdict, r.Problem)
		}
	}
}

func TestFilesThatAreCutShortOrGrownDiffer(t *testing.T) {
	for name := range samples {
		recorded, again := sample(t, "recorded", name), sample(t, "again", name)
		for _, size := range []int{0, 5, len(again) / 3, len(again) * 3 / 5} {
			if r := compared(t, name, recorded, again[:size], 0); r.Verdict != Different {
				t.Errorf("%s cut to %d bytes is %s", name, size, r.Verdict)
			}
		}
		if r := compared(t, name, recorded, append(again, "one more result\n"...), 0); r.Verdict != Different {
			t.Errorf("%s with more at its end is %s", name, r.Verdict)
		}
	}
}

// The bytes that the input decides are those which are equal in the two files
// from the same input, and other in the third. No change to one of them may pass.
func TestEveryByteOfTheResultCounts(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, name := range []string{"mpl.eps", "cairo.ps", "mpl.svg", "o.txt", "o6.mat", "o.h5", "astropy.fits", "earliest.h5", "latest.h5",
		"classic.nc", "few.nc", "many.nc", "v.vcf", "tex.log"} {
		recorded, again, changed := sample(t, "recorded", name), sample(t, "again", name), sample(t, "changed", name)
		tried := 0
		for i := range min(len(recorded), len(changed)) {
			stampNear := !bytes.Equal(recorded[max(i-12, 0):min(i+12, len(recorded))], again[max(i-12, 0):min(i+12, len(again))])
			if recorded[i] == changed[i] || stampNear || tried == 40 {
				continue
			}
			tried++
			mutant := bytes.Clone(again)
			mutant[i] ^= 1 << random.IntN(8)
			if r := compared(t, name, recorded, mutant, 0); r.Verdict != Different {
				t.Errorf("%s is %s with byte %d changed, in %q", name, r.Verdict, i, mutant[max(i-20, 0):i+1])
			}
		}
		if tried == 0 {
			t.Errorf("%s: no byte was tried", name)
		}
	}
}

func FuzzFiles(f *testing.F) {
	for name := range samples {
		f.Add(name, sample(f, "recorded", name))
	}
	f.Add("a.json", []byte(`{"a": [1, 2.5e3, "x\n"], "b": {"c": null}}`))
	f.Add("a.csv", []byte("a;b\n1,5;-2e-3\n"))
	f.Add("a.npy", npy("<f8", 1, 2))
	f.Fuzz(func(t *testing.T, name string, data []byte) {
		// With the same start, both sides go through the parser.
		other := append(bytes.Clone(data), '1')
		if len(data) > 0 && len(name)%2 == 0 {
			other = append(other[:len(data)-1], ^data[len(data)-1])
		}
		there, back := compared(t, name, data, other, 0), compared(t, name, other, data, 0)
		if there.Verdict == Identical || there.Verdict != back.Verdict {
			t.Errorf("%s one way and %s the other", there.Verdict, back.Verdict)
		}
		if there.Verdict == Equivalent && len(there.SetAside) == 0 {
			t.Error("equivalent, with nothing set aside")
		}
	})
}
