package xrootd

import (
	"errors"
	"strings"
	"testing"

	"example.org/reprise/internal/storage/remote/backend"
)

const date = "2024-05-06 07:08:09"

func TestAListingIsReadInTheFormOfEitherVersion(t *testing.T) {
	for _, line := range []string{"-r-- " + date + "          12 /d/a b\n", "-rw-r--r-- me staff 12 " + date + " /d/a b\n"} {
		if info, isFile, err := parseListLine(line); !isFile || info.Name != "/d/a b" || info.Size != 12 || info.ModTime.Day() != 6 {
			t.Errorf("%q gives %+v, %v", line, info, err)
		}
	}
	if _, isFile, err := parseListLine("dr-x " + date + " 4096 /d\n"); isFile || err != nil {
		t.Errorf("a folder passes for a file: %v", err)
	}
}

func TestAFolderIsNoFile(t *testing.T) {
	if _, err := parseStat("Size:   4096\nFlags:  19 (XBitSet|IsDir|IsReadable)\n"); !errors.Is(err, backend.ErrNotFile) {
		t.Error(err)
	}
}

func FuzzWhatTheClientPrintsGivesASizeOrAnError(f *testing.F) {
	for _, seed := range []string{"Size: 12\nMTime: " + date, "Size: -1", "-r-- " + date + " /d", "-r-- " + date + " 12 /d"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if info, err := parseStat(text); err == nil && info.Size < 0 {
			t.Errorf("stat: %+v", info)
		}
		if info, isFile, _ := parseListLine(text); isFile && (info.Size < 0 || !strings.HasPrefix(info.Name, "/")) {
			t.Errorf("ls: %+v", info)
		}
	})
}
