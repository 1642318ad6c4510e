package lend

import (
	"errors"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"example.org/reprise/internal/host/gpu"
	"example.org/reprise/sandbox/internal/replay/engine"
)

// manifestDir is in /dev because no package has files there.
const manifestDir = "/dev/.gpu"

// addManifests points the loaders at this machine's drivers, and away from the package's.
// Where this machine has none for an interface, the package keeps its own.
func (l *Loan) addManifests(manifests []gpu.Manifest, scratch string) (err error) {
	if len(manifests) == 0 {
		return nil
	}
	l.Files = append(l.Files, engine.HostFile{Path: manifestDir, Host: scratch})
	for _, api := range gpu.APIs {
		var list []string
		for _, m := range manifests {
			if m.API == api {
				file := filepath.Join(scratch, api.Name, m.Name)
				err = errors.Join(err, os.MkdirAll(filepath.Dir(file), 0o755), os.WriteFile(file, m.Text, 0o644))
				list = append(list, path.Join(manifestDir, api.Name, m.Name))
				l.AddFile(m.Driver.Host, m.Driver.Host)
			}
		}
		if list == nil {
			continue
		}
		l.Unset = slices.Concat(l.Unset, api.OtherVariables)
		for _, name := range api.DirVariables {
			l.Env = append(l.Env, name+"="+path.Join(manifestDir, api.Name)+"/") // some loaders add no slash
		}
		for _, name := range api.ListVariables {
			l.Env = append(l.Env, name+"="+strings.Join(list, ":"))
		}
	}
	return err
}
