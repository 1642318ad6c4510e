package rpz

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"example.org/reprise/internal/repo"
)

const (
	// maxConfig allows some 200,000 files.
	maxConfig = 16 << 20
	maxRuns   = 10_000
)

// config is what we use of config.yml.
type config struct {
	Runs     []run          `yaml:"runs"`
	Files    []file         `yaml:"inputs_outputs"`
	Packages []distribution `yaml:"packages"`
}

type run struct {
	Argv         []string          `yaml:"argv"`
	Binary       string            `yaml:"binary"`
	WorkingDir   string            `yaml:"workingdir"`
	Environ      map[string]string `yaml:"environ"`
	UID          *uint32           `yaml:"uid"`
	GID          *uint32           `yaml:"gid"`
	Hostname     string            `yaml:"hostname"`
	Architecture string            `yaml:"architecture"`
	Distribution []string          `yaml:"distribution"`
	System       []string          `yaml:"system"`
	ExitCode     int               `yaml:"exitcode"`
	Signal       int               `yaml:"signal"`
}

type file struct {
	Path      string `yaml:"path"`
	WrittenBy []int  `yaml:"written_by_runs"`
}

// distribution is a package of the recording machine's distribution.
type distribution struct {
	Name    string   `yaml:"name"`
	Version string   `yaml:"version"`
	Packed  *bool    `yaml:"packfiles"`
	Files   []string `yaml:"files"`
}

func parseConfig(text []byte) (*config, error) {
	var c config
	if err := yaml.Unmarshal(text, &c); err != nil {
		return nil, fmt.Errorf("%.500s", strings.Join(strings.Fields(err.Error()), " "))
	}
	if len(c.Runs) == 0 || len(c.Runs) > maxRuns {
		return nil, fmt.Errorf("it must have 1 to %d runs, and has %d", maxRuns, len(c.Runs))
	}
	return &c, nil
}

// ReproZip's own default, for packs that do not say.
const usualID = 1000

func (c *config) run(i int) (repo.Run, error) {
	r := &c.Runs[i]
	run := repo.Run{Argv: r.Argv, Program: repo.String(r.Binary), Dir: repo.String(r.WorkingDir), Umask: 0o022,
		UID: *cmp.Or(r.UID, new(uint32(usualID))), GID: *cmp.Or(r.GID, new(uint32(usualID))), Exit: repo.Exit{Code: r.ExitCode, Signal: r.Signal},
		Host: repo.Host{Hostname: r.Hostname, Arch: r.Architecture, OS: strings.TrimSpace(strings.Join(r.Distribution, " "))}}
	if len(r.System) > 1 {
		run.Host.Kernel = r.System[1]
	}
	for _, name := range slices.Sorted(maps.Keys(r.Environ)) {
		run.Env = append(run.Env, name+"="+r.Environ[name])
	}
	switch {
	case len(r.Argv) == 0 || r.Binary == "":
		return run, errors.New("it lacks argv or binary")
	case !path.IsAbs(r.WorkingDir):
		return run, fmt.Errorf("its workingdir, %.200q, is not an absolute path", r.WorkingDir)
	case strings.Contains(strings.Join(slices.Concat(r.Argv, run.Env), "")+r.Binary, "\x00"):
		return run, errors.New("its command or environment holds a NUL byte")
	case i == 0: // the list is the pack's, not a run's
		c.noteSoftware(&run)
	}
	return run, nil
}

func (c *config) noteSoftware(run *repo.Run) {
	manager := "rpm"
	if os := strings.ToLower(run.Host.OS); strings.Contains(os, "debian") || strings.Contains(os, "ubuntu") {
		manager = "dpkg"
	}
	for _, p := range c.Packages {
		run.Software = append(run.Software, repo.Software{Manager: manager, Name: p.Name, Version: p.Version, Files: len(p.Files)})
		if p.Packed != nil && !*p.Packed {
			run.Caveats = append(run.Caveats, repo.Caveat{Kind: "software",
				Detail: fmt.Sprintf("the files of %s %s were left out of the pack (packfiles: false); `run -M` or a mount map can supply them", p.Name, p.Version)})
		}
	}
}
