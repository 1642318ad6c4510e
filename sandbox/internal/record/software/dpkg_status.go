package software

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"example.org/reprise/internal/repo"
)

// A stanza is dpkg's record of one package.
type stanza struct {
	Package
	coinstallable bool // Multi-Arch: same
	absent        bool // known to dpkg, with no files on disk
}

// installed returns the packages that have files on disk.
func (d dpkg) installed() ([]Package, error) {
	status, err := os.ReadFile(filepath.Join(d.dir, "status"))
	if err != nil {
		return nil, err
	}
	stanzas := parseStatus(string(status))
	journal, err := d.journal()
	if err != nil {
		return nil, err
	}
	for _, newer := range journal {
		stanzas = append(slices.DeleteFunc(stanzas, newer.replaces), newer)
	}
	var packages []Package
	for _, s := range stanzas {
		if !s.absent {
			packages = append(packages, s.Package)
		}
	}
	return packages, nil
}

func (s stanza) replaces(old stanza) bool {
	return s.Name == old.Name && (s.Arch == old.Arch || !s.absent && (!s.coinstallable || !old.coinstallable))
}

// journal returns, in order, the changes that a running or interrupted dpkg has
// not yet folded into its status file.
func (d dpkg) journal() ([]stanza, error) {
	dir := filepath.Join(d.dir, "updates")
	entries, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	var stanzas []stanza
	for _, entry := range entries {
		if strings.Trim(entry.Name(), "0123456789") != "" {
			continue // still being written
		}
		text, err := os.ReadFile(filepath.Join(dir, entry.Name()))
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
		stanzas = append(stanzas, parseStatus(string(text))...)
	}
	return stanzas, nil
}

func parseStatus(text string) []stanza {
	var stanzas []stanza
	for block := range strings.SplitSeq(text, "\n\n") {
		s := stanza{Package: Package{Software: repo.Software{Manager: "dpkg"}}}
		for line := range strings.Lines(block) {
			// A continuation line starts with a space, and so matches no field.
			field, value, _ := strings.Cut(line, ":")
			switch value = strings.TrimSpace(value); field {
			case "Package":
				s.Name = value
			case "Version":
				s.Version = value
			case "Architecture":
				s.Arch = value
			case "Multi-Arch":
				s.coinstallable = value == "same"
			case "Status":
				s.absent = strings.HasSuffix(value, " not-installed")
			}
		}
		if s.Name != "" {
			stanzas = append(stanzas, s)
		}
	}
	return stanzas
}
