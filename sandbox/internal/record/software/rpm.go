package software

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
)

// rpm asks the rpm program, whose database has had three formats.
type rpm struct{ program, dir string }

// findRPM looks for the database itself, because rpm creates one when it is
// queried on a host that has none.
func findRPM(root string) []manager {
	for _, dir := range []string{"usr/lib/sysimage/rpm", "var/lib/rpm"} {
		dir = filepath.Join(root, dir)
		for _, name := range []string{"rpmdb.sqlite", "Packages.db", "Packages"} {
			if _, err := os.Stat(filepath.Join(dir, name)); err != nil {
				continue
			}
			// The host's own comes first: one from conda may not read its format.
			for _, program := range []string{"/usr/bin/rpm", "rpm"} {
				if path, err := exec.LookPath(program); err == nil {
					return []manager{rpm{path, dir}}
				}
			}
		}
	}
	return nil
}

func (rpm) name() string { return "rpm" }

func (r rpm) state() uint64 {
	return stateOf(r.dir, "rpmdb.sqlite", "rpmdb.sqlite-wal", "Packages.db", "Packages")
}

func (r rpm) listings() ([]listing, error) {
	var listings []listing
	err := r.query([]string{"--all"},
		func(p Package) { listings = append(listings, listing{Package: p}) },
		func(path []byte) { listings[len(listings)-1].add(path) })
	return listings, err
}

func (r rpm) files(packages []Package) ([][]string, error) {
	selection := []string{"--"}
	for _, p := range packages {
		selection = append(selection, p.Name)
	}
	listed := map[Package][]string{}
	var current Package
	err := r.query(selection,
		func(p Package) { current, listed[p] = p, nil },
		func(path []byte) { listed[current] = append(listed[current], string(path)) })
	if err != nil {
		return nil, err
	}
	files := make([][]string, len(packages))
	for i, p := range packages {
		p.Files = 0
		list, installed := listed[p]
		if !installed {
			return nil, fmt.Errorf("%s %s is not installed for %s", p.Name, p.Version, p.Arch)
		}
		files[i] = list
	}
	return files, nil
}

// rpmFormat prints a line for a package, then one for each file with its state.
const rpmFormat = `package %{NAME}\t%|EPOCH?{%{EPOCH}:}|%{VERSION}-%{RELEASE}\t%{ARCH}\n[%{FILESTATES} %{FILENAMES}\n]`

// query reports each selected package, followed by the files it installed.
func (r rpm) query(selection []string, onPackage func(Package), onFile func(path []byte)) error {
	out, err := r.run(append([]string{"--dbpath", r.dir, "--query", "--nodigest", "--nosignature", "--queryformat", rpmFormat}, selection...))
	if err != nil {
		return err
	}
	inPackage := false
	for line := range bytes.SplitSeq(out, []byte("\n")) {
		switch kind, rest, _ := bytes.Cut(line, []byte(" ")); string(kind) {
		case "package":
			inPackage = true
			onPackage(parsePackage(r.name(), string(rest)))
		case "0", "3": // normal or net-shared; the others were replaced or never installed
			if inPackage {
				onFile(rest)
			}
		}
	}
	return nil
}

func (r rpm) run(args []string) ([]byte, error) {
	// A tracer waits for any child of its thread. Holding this thread until rpm
	// ends keeps it from becoming the tracer's.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	out, err := exec.Command(r.program, args...).Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		message := bytes.TrimSpace(exit.Stderr)
		if len(message) == 0 { // "not installed" goes to standard output
			message, _, _ = bytes.Cut(out, []byte("\n"))
		}
		return nil, fmt.Errorf("%s: %w: %s", r.program, err, message)
	}
	return out, err
}
