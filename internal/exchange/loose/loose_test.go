package loose

import (
	"io"
	"maps"
	"strings"
	"testing"

	"example.org/reprise/internal/exchange/parcel"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/repo/repotest"
	"example.org/reprise/internal/storage/layout"
)

func TestOnlyNamesThatTravelAreKept(t *testing.T) {
	c := &repo.Content{SHA256: layout.Sum([]byte("x"))}
	for _, path := range []string{"/a b.csv", "/caf\u00e9", "/" + strings.Repeat("n", 255)} {
		if got := PlaceOf("rootfs", path, c); got != "data/rootfs"+path {
			t.Errorf("%q lies at %q", path, got)
		}
	}
	for _, path := range []string{"/50%", "/a\nb", "/a\u2028b", "/cafe\u0301", "/\xff", "/end ", "/" + strings.Repeat("n", 256)} {
		if got := PlaceOf("rootfs", path, c); got != "data/@renamed/"+c.SHA256.String() {
			t.Errorf("%q lies at %q", path, got)
		}
	}
}

func TestEachFileIsWrittenWhereItIsSaidToLie(t *testing.T) {
	ar := repotest.New(t)
	version, pkg := repotest.Add(t, ar, "p", repotest.Files{"a.txt": "one", "50%": "two", "60%": "two"})
	got := map[string]string{}
	add := func(h parcel.Header, write func(io.Writer) error) (repo.Hash, error) {
		var content strings.Builder
		err := write(&content)
		got[h.Path] += content.String() // a second write to one place would show
		return layout.Sum([]byte(content.String())), err
	}
	e := Export{Archive: ar, Version: version, Package: pkg, Wrote: func(int64) {}}
	written, err := e.WritePayload(t.Context(), add, io.Discard)
	repotest.Must(t, err)

	want := map[string]string{"data/rootfs/a.txt": "one", renamedDir + layout.Sum([]byte("two")).String(): "two"}
	if !maps.Equal(got, want) || written.Renamed != 2 {
		t.Errorf("wrote %q with %d renamed, want %q with 2", got, written.Renamed, want)
	}
}
