package fixity

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/preserve/events"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/index"
	"example.org/reprise/internal/storage/layout"
)

// maxUses bounds the paths that are named for one object.
const maxUses = 20

// What to do about damage.
const (
	tryScrub   = "`reprise scrub` repairs it if any site has a good copy"
	noGoodCopy = "no site has a good copy. `reprise add` of a good copy of the file repairs it"
)

// Problem is one file, or one site, that was not as it should be.
type Problem struct {
	Site     string      `json:"site"`           // "external" for a reference
	File     string      `json:"file,omitempty"` // within the site, or a reference's URL
	State    index.State `json:"state"`
	Detail   string      `json:"detail,omitempty"`
	Repaired bool        `json:"repaired"`
	From     string      `json:"from,omitempty"` // who had the good copy
	Uses     []Use       `json:"uses"`
	MoreUses int         `json:"more_uses,omitempty"`
	NoCopy   bool        `json:"no_copy,omitempty"` // every site was asked, and none has a good copy
	Next     string      `json:"next,omitempty"`

	content layout.Hash // the object or external content that Locate looks for
	known   bool        // an earlier check has reported it
}

// Use is a place in a package.
type Use struct {
	Package repo.Name `json:"package"`
	Path    string    `json:"path,omitempty"`
}

func (u Use) String() string { return strings.TrimSpace(u.Package.String() + " " + u.Path) }

// ObjectProblem describes the copy of h at a site, whose reading ended in err.
func ObjectProblem(at *copies.Site, h layout.Hash, err error) Problem {
	p := Problem{Site: at.Name, File: layout.ObjectPath(h), State: copies.StateOf(err), Uses: []Use{}, content: h}
	switch damage, _ := errors.AsType[*layout.DamageError](err); p.State {
	case index.Corrupt:
		p.Detail = damage.Cause.Error()
	case index.Unreachable:
		p.Detail = err.Error()
	}
	if p.Damage() {
		p.Next = tryScrub
	}
	return p
}

// Damage reports whether something was corrupt or missing, as opposed to out of reach.
func (p Problem) Damage() bool { return p.State.Damaged() }

// Headline says what is wrong where, and what was done.
func (p Problem) Headline() string {
	text := fmt.Sprintf("%s at %s", p.State, p.Site)
	if p.File != "" {
		text += ": " + p.File
	}
	if p.Detail != "" {
		text += " (" + p.Detail + ")"
	}
	if p.Repaired {
		text += "; repaired from " + p.From
	}
	return text
}

// Event returns p as one line.
func (p Problem) Event() events.Event {
	text, kind := p.Headline(), events.Damage
	joint := "; in "
	for _, use := range p.Uses {
		text, joint = text+joint+use.String(), ", "
	}
	if p.MoreUses > 0 {
		text += fmt.Sprintf(" and %d more", p.MoreUses)
	}
	if p.Next != "" {
		text += "; " + p.Next
	}
	if p.Repaired {
		kind = events.Repair
	} else if !p.Damage() {
		kind = events.Unreachable
	}
	return events.New(kind, text)
}

// Locate fills in which packages and paths the problems hit, as far as ctx and the damage allow.
func Locate(ctx context.Context, view *repo.Archive, versions []repo.Version, problems []Problem) {
	locate(ctx, view, versions, problems, func(repo.Name, *Problem) {})
}

// locate also tells found of every hit, past the bound on uses.
func locate(ctx context.Context, view *repo.Archive, versions []repo.Version, problems []Problem, found func(repo.Name, *Problem)) {
	wanted := map[layout.Hash][]*Problem{}
	for i := range problems {
		if p := &problems[i]; !p.content.IsZero() {
			wanted[p.content] = append(wanted[p.content], p)
		}
	}
	if len(wanted) == 0 {
		return
	}
	visitor := func(hit func(h layout.Hash, path string) error) repo.Visitor {
		return repo.Visitor{
			Object:     hit,
			External:   func(c *repo.Content, path string) error { return hit(c.SHA256, path) },
			Unreadable: func(string, error) error { return nil },
		}
	}
	errHit := errors.New("hit")
	probe := visitor(func(h layout.Hash, _ string) error {
		if wanted[h] != nil {
			return errHit
		}
		return nil
	})
	// One visitor serves for as long as it meets nothing, so clean folders that versions share are walked once.
	clean := probe
	for _, v := range versions {
		if view.Visit(ctx, v.ID, &clean) == nil {
			continue
		}
		clean = probe
		thorough := visitor(func(h layout.Hash, path string) error {
			for _, p := range wanted[h] {
				p.addUse(Use{v.Name, path})
				found(v.Name, p)
			}
			return nil
		})
		thorough.Everywhere = true
		_ = view.Visit(ctx, v.ID, &thorough) // the paths that were found will do
	}
	for _, p := range problems {
		slices.SortFunc(p.Uses, func(a, b Use) int { return strings.Compare(a.String(), b.String()) })
	}
}

func (p *Problem) addUse(u Use) {
	switch n := len(p.Uses); {
	case n > 0 && p.Uses[n-1] == u: // one file may repeat a chunk
	case n < maxUses:
		p.Uses = append(p.Uses, u)
	default:
		p.MoreUses++
	}
}

// outcome notes how a repair ended.
func (p *Problem) outcome(from string, err error) {
	if err != nil {
		p.Next = fmt.Sprintf("the repair failed: %v. `reprise scrub` tries again", err)
	} else {
		p.Repaired, p.From, p.Next = true, from, ""
	}
}
