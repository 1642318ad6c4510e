package bagit

import (
	"archive/tar"
	"crypto/md5"
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"example.org/reprise/internal/exchange/parcel"
	pt "example.org/reprise/internal/exchange/parcel/parceltest"
	"example.org/reprise/internal/host/testenv"
)

func must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

func verdict(t testing.TB, p *parcel.Parcel) (string, Report) {
	defer p.Close()
	b := must(Validate(t.Context(), p, nil))(t)
	defer b.Close()
	switch {
	case !b.Valid:
		return "invalid", b.Report
	case len(b.Warnings) > 0:
		return "warning", b.Report
	}
	return "valid", b.Report
}

// The bags are the Library of Congress's conformance suite.
func TestEveryBagOfTheConformanceSuiteGetsItsVerdict(t *testing.T) {
	bags, _ := filepath.Glob(testenv.Shared(t, "data/bagit") + "/*/*/*/data")
	if len(bags) == 0 {
		t.Fatal("it has no bags")
	}
	// These list a file that a copy of the suite on Linux lacks, or differ from a warning bag in nothing that matters.
	other := map[string]string{"special-system-files": "invalid", "bag-with-leading-dot-slash-in-manifest": "warning"}
	for _, data := range bags {
		bag, packed := filepath.Dir(data), t.TempDir()
		pack := exec.Command("sh", "-ec", `tar -cf $1/b.tar "$2"; zip -qr $1/b.zip "$2"; tar -czf $1/b.tgz -C "$2" .`, "sh", packed, filepath.Base(bag))
		pack.Dir = filepath.Dir(bag)
		testenv.Program(t, "zip")
		must(pack.Output())(t)
		want := filepath.Base(filepath.Dir(bag))
		if verdict, differs := other[filepath.Base(bag)]; differs {
			want = verdict
		}
		for _, path := range []string{bag, packed + "/b.tar", packed + "/b.zip", packed + "/b.tgz"} {
			if got, r := verdict(t, must(parcel.Open(t.Context(), path, parcel.Options{}))(t)); got != want {
				t.Errorf("%s as %s: %s: %q %q", bag, filepath.Ext(path), got, r.Errors, r.Warnings)
			}
		}
	}
}

func declare(version string) string {
	return "BagIt-Version: " + version + "\nTag-File-Character-Encoding: UTF-8\n"
}

var sumOfX = fmt.Sprintf("%x", md5.Sum([]byte("x")))

func TestBagsAsOtherToolsWriteThem(t *testing.T) {
	for _, c := range []struct {
		version, file, manifest string // H stands for the file's checksum
		more                    []pt.Member
		want, says              string
	}{
		{"0.93", "a", "H data/a", pt.Files(oldInfoFile, "Payload-Oxum: 1.1"), "valid", ""},
		{"0.95", "a", "H data/a", pt.Files(oldInfoFile, "Payload-Oxum: 2.1"), "invalid", "promises 2 bytes"},
		{"0.92", "a", "H data/a", nil, "invalid", "known are 0.93"},
		{"1.0", "a", strings.ToUpper(sumOfX) + "\tdata/a\r\r", nil, "valid", ""},
		{"1.0", "a", "\ufeffH data/a", nil, "warning", "byte-order mark"},
		{"1.0", "50%\n", "H data/50%25%0A", nil, "valid", ""},
		{"1.0", "%25", "H data/%25", nil, "warning", "taken literally"},
		{"1.0", "a", "H data/a \t", nil, "warning", "white space"},
		{"1.0", "a ", "H data/a ", nil, "valid", ""},
		{"1.0", "%7E", "H data/%7E", nil, "valid", ""},
		{"0.97", "a\nb", "H data/a%0Ab", nil, "valid", ""},
		{"1.0", "e\u0301", "H data/\u00e9", nil, "warning", "Unicode form"},
		{"0.97", "d/a", `H data\d\a`, nil, "warning", `has \`},
		{"1.0", "a", "H data/A", nil, "invalid", "another case"},
		{"1.0", "a", "H data/a\nH data/../../etc/passwd", nil, "invalid", "leads out"},
		{"1.0", "a", "H data/a\nH /etc/passwd", nil, "invalid", "leads out"},
		{"1.0", "a", "H data/a\nH bagit.txt", nil, "invalid", "not under data/"},
		{"1.0", "a", "H data/a\nH data/b", pt.Files(fetchFile, "http://127.0.0.1:1/b - data/b"), "invalid", "fetches nothing"},
		{"1.0", "a", "H data/a", pt.Files(fetchFile, "http://127.0.0.1:1/b - ../b"), "invalid", "leads out"},
		{"1.0", "a", "H data/a", pt.Files("manifest-sha1.txt", ""), "invalid", "not in manifest-sha1.txt"},
		{"0.97", "a", "H data/a", pt.Files("manifest-sha1.txt", ""), "valid", ""},
		{"1.0", "a", "H data/a", pt.Files("manifest-crc32.txt", ""), "invalid", "not known"},
		{"1.0", "a", "H data/a", pt.Files("data/.DS_Store", ""), "invalid", "desktop"},
		{"1.0", "a", "H data/a", []pt.Member{{Name: "data/l", Text: "a", Type: tar.TypeSymlink}}, "invalid", "symlink"},
		{"1.0", "a", "H data/a\nH data/l", []pt.Member{{Name: "data/l", Text: "data/a", Type: tar.TypeLink}}, "valid", ""},
		{"1.0", "a", "H data/" + strings.Repeat("a", 2<<20), nil, "invalid", "past the limit"},
	} {
		members := pt.Files(declarationFile, declare(c.version), "data/"+c.file, "x", "manifest-md5.txt", strings.ReplaceAll(c.manifest, "H ", sumOfX+" "))
		got, r := verdict(t, must(pt.Open(t, pt.Tar(t, append(members, c.more...)...), parcel.Options{}))(t))
		if said := fmt.Sprint(r.Errors, r.Warnings); got != c.want || !strings.Contains(said, c.says) {
			t.Errorf("%s %.50q: %s: %.300s", c.version, c.manifest, got, said)
		}
	}
}

func TestMacOSsAdditionsBesideAZippedBagAreIgnored(t *testing.T) {
	data := pt.Zip(t, pt.Files("b/bagit.txt", declare("1.0"), "b/data/a", "x", "b/manifest-md5.txt", sumOfX+" data/a", "__MACOSX/b/._bagit.txt", "")...)
	if got, r := verdict(t, must(pt.Open(t, data, parcel.Options{}))(t)); got != "valid" {
		t.Error(r)
	}
}

func FuzzTagFiles(f *testing.F) {
	f.Add(declare("1.0"), sumOfX+"  data/a\n", "Payload-Oxum: 1.1\nNote: a\n b\n", "")
	f.Add(declare("0.97"), sumOfX+" *./data/A\r\n", "A : b", "http://127.0.0.1/a 1 data/a")
	f.Add("BagIt-Version: 0.97\rTag-File-Character-Encoding: UTF-16", "\xfe\xff\x00", "\xff", "-")
	f.Fuzz(func(t *testing.T, declaration, manifest, info, fetch string) {
		data := pt.Tar(t, pt.Files(declarationFile, declaration, "manifest-md5.txt", manifest, infoFile, info, fetchFile, fetch, "data/a", "x")...)
		got, r := verdict(t, must(pt.Open(t, data, parcel.Options{}))(t))
		if got != "invalid" && strings.Contains(declaration, "UTF-8") && !strings.Contains(strings.ToLower(strings.ReplaceAll(manifest, "\x00", "")), sumOfX) {
			t.Errorf("valid without the checksum: %+v", r)
		}
	})
}
