package image

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"example.org/reprise/internal/host/testenv"
	"example.org/reprise/internal/repo/repotest"
)

// sif returns a file with a partition and, unless it is empty, an OCI configuration. integration/apptainer tries Apptainer's own.
func sif(t testing.TB, fileSystem int32, partition []byte, config string) []byte {
	const dataAt = 4096
	header := sifHeader{Magic: [10]byte([]byte(sifMagic)), Capacity: 2, Table: int64(binary.Size(sifHeader{}))}
	objects := []sifObject{
		{Type: typePartition, Used: true, Offset: dataAt, Size: int64(len(partition)), FileSystem: fileSystem, Role: roleRoot},
		{Type: typeJSON, Used: config != "", Offset: dataAt + int64(len(partition)), Size: int64(len(config))},
	}
	copy(objects[1].Name[:], "oci-config.json")
	var b bytes.Buffer
	repotest.Must(t, errors.Join(binary.Write(&b, binary.LittleEndian, header), binary.Write(&b, binary.LittleEndian, objects)))
	return slices.Concat(b.Bytes(), make([]byte, dataAt-b.Len()), partition, []byte(config))
}

func openSIF(t *testing.T, data []byte) (*Image, error) {
	return OpenSIF(t.Context(), "x.sif", bytes.NewReader(data), int64(len(data)), 0)
}

func TestTheRunIsWhatApptainerWouldStart(t *testing.T) {
	const converted = `{"Cmd": ["/serve", "-v"], "WorkingDir": "/app"}`
	for want, c := range map[string]struct{ runScript, environment, config string }{
		"[/.singularity.d/runscript] / [PATH=/opt/bin:" + usualPath + " HOME=/root] 0": {"#!/bin/sh\nexec tool", "export PATH=/opt/bin:$PATH", ""},
		"[/serve -v] /app [PATH=" + usualPath + " A=1 HOME=/root] 0":                   {"#!/bin/sh\nOCI_ENTRYPOINT=''", `export A="${A:-"1"}"`, converted},
		"[/.singularity.d/actions/run] /app [PATH=" + usualPath + " HOME=/root] 1":     {"#!/bin/sh", "export A=1\n. /opt/conda/activate", converted},
		"[] / [PATH=" + usualPath + " HOME=/root] 0":                                   {},
	} {
		dir, image := repotest.Files{runScript: c.runScript, envDir + "90-environment.sh": c.environment, envDir + "99-base.sh": "if"}.Write(t), t.TempDir()+"/fs"
		repotest.Must(t, exec.Command(testenv.Program(t, "mksquashfs"), dir, image).Run())
		partition, err := os.ReadFile(image)
		repotest.Must(t, err)
		im, err := openSIF(t, sif(t, squashFS, partition, c.config))
		repotest.Must(t, err)
		if got := fmt.Sprintf("%s %s %s %d", im.Run.Argv, im.Run.Dir, im.Run.Env, len(im.Warnings)); got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
}

func TestASIFFileThatIsNotReadSaysWhy(t *testing.T) {
	const encrypted = 5
	for complaint, data := range map[string][]byte{
		"not a SIF file": []byte("#!/bin/sh"),
		"encrypted":      sif(t, encrypted, nil, ""),
		"not SquashFS 4": sif(t, squashFS, make([]byte, 200), ""),
		"cut short":      sif(t, squashFS, make([]byte, 200), "")[:4200],
	} {
		if _, err := openSIF(t, data); err == nil || !strings.Contains(err.Error(), complaint) {
			t.Errorf("got %v, want %q", err, complaint)
		}
	}
}

func FuzzTheObjectsOfASIFFileLieWithinIt(f *testing.F) {
	f.Add(sif(f, squashFS, []byte("fs"), "{}"))
	f.Fuzz(func(t *testing.T, data []byte) {
		file, err := readSIF(bytes.NewReader(data), int64(len(data)))
		if err != nil {
			return
		}
		for _, o := range file.objects {
			if o.Offset+o.Size > int64(len(data)) {
				t.Errorf("%+v does not", o)
			}
		}
	})
}

var simpleScripts = []string{
	"#!/bin/sh\n# a remark\n\nexport A=1 # another\n  export PATH=/opt:$PATH",
	`export A="two words" ; B='$not'; export B` + "\n" + `C=private; export D=${C}x$NONE`,
	`export A="${A:-"say \"hi\" \$5 \q"}"; export PATH="${PATH:-unused}"`,
	"export A=a\\ b\\\nc#d",
	"export UNSET",
}

func TestAScriptSetsWhatAShellWouldSet(t *testing.T) {
	for _, script := range simpleScripts {
		sh := newShell([]string{"PATH=/usr/bin"})
		followed := sh.source(script)
		oracle := exec.Command("/bin/sh", "-c", script+"\n/usr/bin/env -0 -u PWD -u SHLVL -u _")
		oracle.Env = []string{"PATH=/usr/bin"}
		out, err := oracle.Output()
		repotest.Must(t, err)
		got, want := slices.Sorted(slices.Values(sh.environ())), slices.Sorted(strings.SplitSeq(strings.TrimSuffix(string(out), "\x00"), "\x00"))
		if !followed || !slices.Equal(got, want) {
			t.Errorf("%q sets %q, and in a shell %q", script, got, want)
		}
	}
	doubling := "A=xx\n" + strings.Repeat("A=$A$A\n", 40)
	for _, script := range []string{". /opt/env.sh", "A=$(date)", "A=`date`", "A=1 tool", "A=${B%x}", "A='open", "A=~/x", "unset A", "A=$1", doubling} {
		if newShell(nil).source(script) {
			t.Errorf("%.40q is followed", script)
		}
	}
}

func FuzzAScriptSetsOnlyProperVariables(f *testing.F) {
	for _, script := range simpleScripts {
		f.Add(script)
	}
	f.Fuzz(func(t *testing.T, script string) {
		sh := newShell(nil)
		if sh.source(script) && slices.ContainsFunc(sh.environ(), func(v string) bool { return v[0] <= '9' || v[0] == '=' || len(v) > len(script)+maxValue }) {
			t.Errorf("it sets %.200q", sh.environ())
		}
	})
}
