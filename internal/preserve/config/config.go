// Package config reads and edits an archive's config.toml: its storage classes,
// its replicas, and whom to tell of damage. docs/fixity.md describes the file.
package config

import (
	"errors"
	"fmt"
	"io/fs"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/text/textfile"
)

// File is the name of the settings within an archive.
const File = "config.toml"

// Names of sites that are no replicas.
const (
	Here     = "here"     // the archive itself
	External = "external" // wherever its references lead
)

// Limits.
const (
	MaxSize     = 1 << 20
	MaxReplicas = 63 // with the archive itself, a bit each in a word
)

const (
	day          = 24 * time.Hour
	defaultCycle = Days(45 * day)
	defaultRate  = 8 << 20

	defaultRecheckTime   = Span(time.Hour)
	defaultRecheckMemory = 4 << 30
)

// Config is what config.toml says, with the defaults filled in.
type Config struct {
	Scrub    Scrub     `json:"scrub"`
	Classes  []Class   `json:"classes"`
	Replicas []Replica `json:"replicas"`
	Events   Events    `json:"events"`

	// Withheld describes the settings that are left out for want of the user's consent.
	Withheld []string `json:"withheld"`

	dir string
}

// Policy says how packages are kept.
type Policy struct {
	Cycle    Days   `toml:"cycle" json:"cycle_days"`
	Copies   Copies `toml:"copies" json:"copies"` // 0: one at every site
	OnDamage Action `toml:"on_damage" json:"on_damage"`

	Recheck       Days `toml:"recheck" json:"recheck_days"` // 0: only on demand
	RecheckTime   Span `toml:"recheck_time" json:"recheck_seconds"`
	RecheckMemory Size `toml:"recheck_memory" json:"recheck_memory"`
}

// Scrub is the policy of the packages that no class claims, and how this site is read.
type Scrub struct {
	Policy
	Rate   Rate    `toml:"rate" json:"rate"`
	Plugin Command `toml:"plugin" json:"plugin,omitempty"`
}

// Class is a policy for some packages.
type Class struct {
	Name        string   `toml:"name" json:"name"`
	Collections Patterns `toml:"collections" json:"collections,omitempty"`
	Packages    Patterns `toml:"packages" json:"packages,omitempty"`
	Policy
}

// Replica is another site that holds the archive.
type Replica struct {
	Name   string  `toml:"name" json:"name"`
	URL    string  `toml:"url" json:"url"`
	Plugin Command `toml:"plugin,omitempty" json:"plugin,omitempty"`
}

// Events says who hears of damage, besides the log.
type Events struct {
	Email   Addresses `toml:"email" json:"email,omitempty"`
	From    string    `toml:"from" json:"from,omitempty"`
	SMTP    string    `toml:"smtp" json:"smtp,omitempty"`
	Webhook string    `toml:"webhook" json:"webhook,omitempty"`
	Command Command   `toml:"command" json:"command,omitempty"`
}

// Load returns the settings of the archive in dir that the user has consented to.
func Load(dir string) (*Config, error) {
	c, _, err := read(dir)
	if err != nil {
		return nil, err
	}
	c.withhold()
	return c, nil
}

func read(dir string) (*Config, *document, error) {
	name := filepath.Join(dir, File)
	text, err := textfile.Read(name, MaxSize)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, nil, err
	}
	doc := &document{name: name, text: text}
	c, err := doc.parse(dir)
	return c, doc, err
}

// ClassOf returns the class of a package: the first that names it, else the
// first that names its collection, else the default.
func (c *Config) ClassOf(n repo.Name) Class {
	for _, class := range c.Classes {
		if class.Packages.match(n.Name, n.Newest().String(), n.String(), fmt.Sprintf("%s@%d", n.Name, n.Number)) {
			return class
		}
	}
	for _, class := range c.Classes {
		if class.Collections.match(n.Collection) {
			return class
		}
	}
	return c.DefaultClass()
}

// DefaultClass is the class of the packages that no other claims.
func (c *Config) DefaultClass() Class { return Class{Name: "default", Policy: c.Scrub.Policy} }

// AlwaysRepairs reports whether no policy wants damage left as it is.
func (c *Config) AlwaysRepairs() bool {
	return c.Scrub.OnDamage == Repair && !slices.ContainsFunc(c.Classes, func(class Class) bool { return class.OnDamage != Repair })
}

// Replica returns the replica of that name, in any case.
func (c *Config) Replica(name string) (Replica, bool) {
	i := slices.IndexFunc(c.Replicas, func(r Replica) bool { return strings.EqualFold(r.Name, name) })
	if i < 0 {
		return Replica{}, false
	}
	return c.Replicas[i], true
}

func (p Patterns) match(spellings ...string) bool {
	for _, pattern := range p {
		for _, spelling := range spellings {
			if ok, _ := path.Match(pattern, spelling); ok {
				return true
			}
		}
	}
	return false
}
