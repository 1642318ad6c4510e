package sandbox

import (
	"fmt"
	"slices"

	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox/internal/harness/inherit"
	"example.org/reprise/sandbox/internal/harness/program"
	"example.org/reprise/sandbox/internal/replay/engine"
)

// handDown gives a program what the index'th recorded one inherited. Another command gets the user, but not the signals.
func (r *rerun) handDown(spec *program.Spec, index int) {
	inherited := r.settings.Inherited[index+1]
	spec.Groups, spec.Limits = inherited.Groups, inherit.Limits{}
	for _, l := range r.commands[index].Limits {
		spec.Limits[l.Name] = l.Soft
	}
	if len(r.Command) == 0 {
		spec.Signals = inherit.Signals{Ignored: inherited.Ignored, Blocked: inherited.Blocked}
	}
}

// limitHints names the limits that matter to programs and that this host keeps below the recorded ones.
func (r *rerun) limitHints() (hints []string) {
	for _, l := range r.commands[0].Limits {
		if most := inherit.Ceiling(l.Name); most < l.Soft && slices.Contains([]string{"as", "cpu", "data", "fsize", "nofile", "stack"}, l.Name) {
			hints = append(hints, fmt.Sprintf("this host's hard limit %q is %d, which is less than the recorded run had", l.Name, most))
		}
	}
	return hints
}

// preferEngines puts first those that can repeat what the recorded runs did with users and rights.
func (r *rerun) preferEngines() {
	needed := r.settings.OtherOwners || slices.ContainsFunc(r.pkg.Runs, func(run repo.Run) bool {
		return slices.ContainsFunc(run.Caveats, func(c repo.Caveat) bool { return c.Kind == repo.CaveatRights })
	})
	if !needed {
		return
	}
	able := slices.DeleteFunc(slices.Clone(r.engines), func(e engine.Engine) bool { return !e.HasUsers() })
	rest := slices.DeleteFunc(slices.Clone(r.engines), engine.Engine.HasUsers)
	r.engines = slices.Concat(able, rest)
	if len(able) == 0 {
		r.Notify("warning: the recorded run used other users, groups or root's rights, which only the redirect engine repeats")
	}
}
