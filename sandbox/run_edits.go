package sandbox

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo/authored"
	"example.org/reprise/mountmap"
)

// planEdits lays what the user has changed in the folder Edited over the package, under their own map.
func (r *rerun) planEdits(ctx context.Context) error {
	outputs, _ := hostfs.Physical(r.OutputDir) // one that does not exist is in no folder
	isOutputs := func(dir string) bool {
		return r.OutputDir != "" && dir == outputs || strings.HasPrefix(filepath.Base(dir), r.version.Name.Name+".out")
	}
	edits, err := authored.Edits(ctx, r.archive, r.pkg, r.Edited, isOutputs)
	if err != nil {
		return &OptionError{"Edited", fmt.Errorf("compare %s with %s: %w", r.Edited, r.version.Name, err)}
	}
	var rules []mountmap.Rule
	var names []string
	for i, e := range edits {
		host, err := r.freshened(e, filepath.Join(r.scratch.Path, "edit"+strconv.Itoa(i)))
		if err != nil {
			return err
		}
		if e.Rewritten {
			r.Notify("warning: the recorded run changes " + e.Name + ", and an edited file is read-only")
		}
		rules, names = append(rules, mountmap.Rule{Path: e.Path, Kind: mountmap.Host, Host: host}), append(names, e.Name)
	}
	if len(edits) == 0 {
		r.Notify("nothing in " + r.Edited + " differs from the package")
		return nil
	}
	r.Notify("running with your " + someOf(names))
	m, err := mountmap.New(rules...)
	r.job.Map, r.job.Altered = r.Map.Over(m), true
	return err
}

// freshened returns a file with the content of an edit that is newer than the
// recording, and makes it at spare if need be. Or Python and make, which compare
// times, would go on with what they compiled from the old content.
func (r *rerun) freshened(e authored.Edit, spare string) (string, error) {
	const largestSource = 16 << 20
	after := r.pkg.Created.Add(2 * time.Second) // they compare whole seconds
	if e.Info.IsDir() || e.Info.Size() > largestSource || e.Info.ModTime().After(after) {
		return e.Host, nil
	}
	content, err := os.ReadFile(e.Host)
	if err != nil {
		return "", err
	}
	return spare, errors.Join(os.WriteFile(spare, content, e.Info.Mode().Perm()), os.Chtimes(spare, after, after))
}
