package sandbox

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/text/phrase"
)

const maxHints = 5 // of each kind

// hints says, the likeliest first, what a run that failed or differed may have lacked.
func (r *rerun) hints(ctx context.Context) []string {
	files := r.fileHints(r.realLacks(ctx, r.failed))
	if !r.failed && len(r.result.Differences) == 0 {
		return files // it did without them
	}
	hints := slices.Concat(r.outputHints(ctx), r.processorHints(), r.hardwareHints(), r.coreHints(), files, r.limitHints(), r.recordingHints(), r.logHints())
	if caveat := r.engines[0].Caveat(); caveat != "" {
		hints = append(hints, caveat)
	}
	if r.job.UsedCache && !r.job.Altered && r.Edited == "" && len(files) == 0 {
		hints = append(hints, "this run read a cached copy, in which files have other ctimes and folders other link counts; if the first run agreed, try --no-cache")
	}
	return slices.Compact(hints)
}

// explain names the files that a program which could not start has lacked.
func (r *rerun) explain(ctx context.Context, err error) error {
	if start, ok := errors.AsType[*StartError](err); ok {
		if r.emulated.wouldHaveStarted(start) {
			return r.emulated.missing
		}
		for _, hint := range r.fileHints(r.realLacks(ctx, false)) {
			r.Notify(hint)
		}
	}
	return err
}

// fileHints has one hint for the files of software, and one for all others.
func (r *rerun) fileHints(lacks []lack) (hints []string) {
	var packaged, loose []lack
	for _, l := range lacks {
		if l.used || l.owner.Name != "" {
			packaged = append(packaged, l)
		} else {
			loose = append(loose, l)
		}
	}
	if packaged != nil {
		hints = append(hints, r.softwareHint(packaged))
	}
	if loose != nil {
		hints = append(hints, r.looseHint(loose))
		if loose[0] == lacks[0] {
			slices.Reverse(hints)
		}
	}
	return hints
}

// softwareHint names a file of each package that the recorded runs did not use, which brings that in too.
func (r *rerun) softwareHint(lacks []lack) string {
	var whole, owners []string
	for _, l := range lacks {
		if !l.used && len(r.Command) == 0 && !slices.Contains(owners, l.owner.Name) {
			whole, owners = append(whole, l.path), append(owners, l.owner.Name)
		}
	}
	return fmt.Sprintf("the run lacked %s. On the recording machine, run %s", byOwner(lacks), r.appendCommand(whole, r.Command, "--whole-packages"))
}

func (r *rerun) looseHint(lacks []lack) string {
	first, paths := lacks[0], pathsOfLacks(lacks)
	problem := first.path + " was looked for, and was never recorded"
	if first.evidence == hollow {
		problem = first.path + " was recorded without its content"
	}
	if len(paths) > 1 {
		problem += "; the run also lacked " + someOf(paths[1:])
	}
	return fmt.Sprintf("%s. Supply your own with -M %s; or, on the recording machine, run %s",
		problem, phrase.Command([]string{first.path + "=FILE"}), r.appendCommand(placesOf(paths), nil))
}

// appendCommand adds to the package without repeating its computation.
func (r *rerun) appendCommand(whole, command []string, flags ...string) string {
	args := append([]string{"reprise", "record", "-n", r.version.Name.Newest().String(), "--append"}, flags...)
	if r.pkg.IsJob() {
		// Nothing can be appended to a job.
		args[4], command = "--ranks", r.pkg.Runs[0].Argv
		args = append([]string{"mpirun", "-n", fmt.Sprint(len(r.pkg.Runs))}, args...)
	}
	for _, path := range whole {
		args = append(args, "--whole", path)
	}
	if len(command) == 0 {
		command = []string{"true"}
	}
	return "`" + phrase.Command(slices.Concat(args, []string{"--"}, command)) + "`"
}

func pathsOfLacks(lacks []lack) (paths []string) {
	for _, l := range lacks {
		paths = append(paths, l.path)
	}
	return paths
}

// placesOf returns a few paths that cover the first of the given ones. Many files give way to their folders.
func placesOf(paths []string) (places []string) {
	for _, path := range paths {
		if len(paths) > maxHints {
			path = filepath.Dir(path)
		}
		if !slices.Contains(places, path) && len(places) < maxHints {
			places = append(places, path)
		}
	}
	return places
}

// byOwner words lacks as "part of numpy 2.1 (/a, /b)", for each package.
func byOwner(lacks []lack) string {
	var parts []string
	for len(lacks) > 0 {
		owner := lacks[0].owner
		other := func(l lack) bool { return l.owner.Name != owner.Name }
		paths := pathsOfLacks(slices.DeleteFunc(slices.Clone(lacks), other))
		lacks = slices.DeleteFunc(lacks, func(l lack) bool { return !other(l) })
		if len(paths) > 1 {
			paths[0] += fmt.Sprintf(" and %d more", len(paths)-1)
		}
		if owner.Name == "" {
			parts = append(parts, paths[0]) // a folder that several share
		} else {
			parts = append(parts, fmt.Sprintf("files of %s (%s)", owner.Name, paths[0]))
		}
	}
	return someOf(parts)
}

// recordingHints repeats what the recording could not keep.
func (r *rerun) recordingHints() (hints []string) {
	var secrets []string
	for _, run := range r.pkg.Runs {
		caveats := slices.DeleteFunc(slices.Clone(run.Caveats), func(c repo.Caveat) bool {
			return slices.Contains([]string{"idle", "software", "argument"}, c.Kind) || // these change no result
				aboutHardware(&run, c)
		})
		for _, c := range caveats[:min(len(caveats), maxHints)] {
			hint := "when recorded: " + c.String()
			if c.Kind == repo.CaveatSecret {
				hint += fmt.Sprintf("; supply it with -M %s=FILE", c.Path)
			}
			hints = append(hints, hint)
		}
		if _, peers := displayOf(&run); len(peers) > 0 && !r.Network {
			hints = append(hints, fmt.Sprintf("the recorded run contacted %s; --net gives it the network", peers[0].Address))
		}
		for _, name := range run.Withheld {
			if !slices.Contains(secrets, name) && !slices.ContainsFunc(r.Env, func(v string) bool { return strings.HasPrefix(v, name+"=") }) {
				secrets = append(secrets, name)
			}
		}
	}
	switch {
	case len(secrets) == 1:
		hints = append(hints, fmt.Sprintf("the variable %s was left out as a secret; supply it with -e %[1]s=VALUE", secrets[0]))
	case len(secrets) > 1:
		hints = append(hints, fmt.Sprintf("the variables %s were left out as secrets; supply one with -e %s=VALUE", strings.Join(secrets, ", "), secrets[0]))
	}
	return hints
}

// outputHints is for a command that names a result of the recorded run.
func (r *rerun) outputHints(ctx context.Context) []string {
	if r.pkg.Outputs == nil {
		return nil
	}
	for _, path := range r.Command {
		if !filepath.IsAbs(path) {
			path = filepath.Join(string(r.commands[0].Dir), path)
		}
		isFile := func(tree *repo.Tree) bool {
			e, _, err := r.archive.Resolve(ctx, &tree.Root, path, true)
			return err == nil && e.Type == repo.TypeFile
		}
		if isFile(r.pkg.Outputs) && !isFile(&r.pkg.Inputs) {
			return []string{fmt.Sprintf("%s is an output, and another command starts from the state before the recorded run. Supply it with -M %[1]s=FILE", path)}
		}
	}
	return nil
}

// logHints is for a run in which only the text of some files differs.
func (r *rerun) logHints() []string {
	other := func(d Difference) bool {
		return !strings.HasPrefix(string(d.Subject), "/") || !strings.HasPrefix(d.Problem, "differs") || d.Largest != 0
	}
	if r.Exact || r.Edited != "" || len(r.result.Differences) == 0 || slices.ContainsFunc(r.result.Differences, other) {
		return nil
	}
	return []string{"if a file is only a log, --ignore-output GLOB leaves it out of the check"}
}
