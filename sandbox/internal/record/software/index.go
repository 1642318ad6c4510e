package software

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math/bits"
	"slices"
	"strings"

	"github.com/cespare/xxhash/v2"

	"example.org/reprise/internal/repo"
)

// A listing is a package with the hashes of its paths.
type listing struct {
	Package
	paths   []uint64
	parents []uint64 // the directories that hold the paths
}

func (l *listing) add(path []byte) {
	l.paths = append(l.paths, xxhash.Sum64(path))
	parent := xxhash.Sum64(path[:max(0, bytes.LastIndexByte(path, '/'))])
	if n := len(l.parents); n == 0 || l.parents[n-1] != parent {
		l.parents = append(l.parents, parent)
	}
}

// An index maps paths to packages. It is a hash table with linear probing, used
// just as it is stored, so that loading it takes no decoding.
//
// A slot holds the low 48 bits of a path's hash above a package number, which
// counts from 1; an empty slot is 0. The hash's high bits choose the slot. The
// paths themselves are not kept: a wrong match has odds of under 1 in 10¹³.
type index struct {
	manager  string
	packages []string // as Package.line writes them
	table    []byte
}

const (
	slotSize    = 8
	packageBits = 16
	packageMask = 1<<packageBits - 1
)

func buildIndex(manager string, listings []listing) (*index, error) {
	if len(listings) > packageMask {
		return nil, fmt.Errorf("%d packages are more than the index holds", len(listings))
	}
	directories := make(map[uint64]struct{})
	total := 0
	for _, l := range listings {
		for _, hash := range l.parents {
			directories[hash] = struct{}{}
		}
	}
	for i := range listings {
		l := &listings[i]
		l.paths = slices.DeleteFunc(l.paths, func(hash uint64) bool { _, ok := directories[hash]; return ok })
		total += len(l.paths)
	}
	// A quarter of the slots stay empty, which keeps probes short and ends them.
	x := &index{manager: manager, table: make([]byte, (total+total/3+1)*slotSize)}
	for _, l := range listings {
		x.packages = append(x.packages, l.line())
		for _, hash := range l.paths {
			at := x.home(hash)
			for x.slot(at) != 0 {
				at = x.after(at)
			}
			binary.LittleEndian.PutUint64(x.table[at:], hash<<packageBits|uint64(len(x.packages)))
		}
	}
	return x, nil
}

func (x *index) home(hash uint64) int {
	slot, _ := bits.Mul64(hash, uint64(len(x.table)/slotSize))
	return int(slot) * slotSize
}

func (x *index) slot(at int) uint64 { return binary.LittleEndian.Uint64(x.table[at:]) }

func (x *index) after(at int) int {
	if at += slotSize; at < len(x.table) {
		return at
	}
	return 0
}

// lookUp adds to found the positions in x.packages of those that list a path.
func (x *index) lookUp(found []int, hash uint64) []int {
	for at := x.home(hash); x.slot(at) != 0; at = x.after(at) {
		if slot := x.slot(at); slot&^packageMask == hash<<packageBits {
			if i := int(slot&packageMask) - 1; !slices.Contains(found, i) {
				found = append(found, i)
			}
		}
	}
	return found
}

// owners returns the packages that list a path.
func (x *index) owners(path string, aliases []alias) (owners []Package) {
	found := x.lookUp(nil, xxhash.Sum64String(path))
	for _, a := range aliases {
		if rest, ok := strings.CutPrefix(path, a.actual); ok {
			found = x.lookUp(found, xxhash.Sum64String(a.listed+rest))
		}
	}
	for _, i := range found {
		owners = append(owners, parsePackage(x.manager, x.packages[i]))
	}
	return owners
}

// line joins the package's fields with tabs.
func (p *Package) line() string {
	fields := []string{p.Name, p.Version, p.Arch, p.Build, p.Origin, string(p.Root), p.manifest}
	for i, field := range fields {
		fields[i] = escapeField.Replace(field)
	}
	return strings.TrimRight(strings.Join(fields, "\t"), "\t")
}

var (
	escapeField   = strings.NewReplacer("\x00", "", "\t", "\x00t", "\n", "\x00n")
	unescapeField = strings.NewReplacer("\x00t", "\t", "\x00n", "\n")
)

// parsePackage reads a line, which may lack its last fields.
func parsePackage(manager, line string) Package {
	p := Package{Software: repo.Software{Manager: manager}}
	for _, field := range []*string{&p.Name, &p.Version, &p.Arch, &p.Build, &p.Origin, (*string)(&p.Root), &p.manifest} {
		*field, line, _ = strings.Cut(line, "\t")
		*field = unescapeField.Replace(*field)
	}
	return p
}
