package gpu

import (
	"maps"
	"path/filepath"
	"slices"
	"strings"
)

// Driver returns the driver that has a name, or nil.
func (g *Grant) Driver(name string) *Library {
	for _, l := range g.Drivers {
		if l.Name == name {
			return l
		}
	}
	return nil
}

// addDriver passes over nil. Of two with one name, the first counts.
func (g *Grant) addDriver(l *Library) {
	if l != nil && g.Driver(l.Name) == nil {
		g.Drivers = append(g.Drivers, l)
	}
}

// addSupport adds what the drivers link to, and what they open as they run.
func (g *Grant) addSupport(search searchPath) {
	g.Support = map[string]*Library{}
	for _, driver := range slices.Clone(g.Drivers) {
		with := companions[stem(driver.Name)]
		driver.Opens = nil
		for _, folder := range with.folders {
			folder = filepath.Join(filepath.Dir(driver.Host), folder)
			g.show(folder)
			driver.Opens = append(driver.Opens, searchPath{folder}.matching(func(name string) bool { return stem(name) != "" })...)
		}
		if with.libraries == nil {
			continue
		}
		near := append(searchPath{filepath.Dir(driver.Host)}, search...)
		for _, l := range near.matching(func(name string) bool { return slices.Contains(with.libraries, stem(name)) }) {
			g.addDriver(l)
			driver.Opens = append(driver.Opens, l)
		}
	}
	for _, name := range CLibrary() {
		if l := search.find(name, nil); l != nil {
			g.Support[name] = l
		}
	}
	for waiting := slices.Clone(g.Drivers); len(waiting) > 0; waiting = waiting[1:] {
		waiting = append(waiting, waiting[0].Opens...)
		for _, name := range slices.Sorted(maps.Keys(waiting[0].Needs)) {
			if g.Support[name] != nil || g.Driver(name) != nil || strings.Contains(name, "/") {
				continue
			}
			if l := search.find(name, waiting[0]); l != nil {
				g.Support[name], waiting = l, append(waiting, l)
			}
		}
	}
}
