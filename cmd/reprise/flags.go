package main

import (
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"strings"
	"time"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/host/slurm"
	"example.org/reprise/internal/identify"
	"example.org/reprise/internal/preserve/config"
	"example.org/reprise/mountmap"
	"example.org/reprise/sandbox"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"example.org/reprise/internal/host/xdg"
	"example.org/reprise/internal/text/phrase"
)

// byteSize is a flag such as 20GiB.
type byteSize int64

func (*byteSize) Type() string { return "size" }

func (s *byteSize) String() string {
	if *s == 0 {
		return "0"
	}
	return phrase.Size(int64(*s))
}

func (s *byteSize) Set(text string) error {
	n, err := humanize.ParseBytes(text)
	*s = byteSize(min(n, math.MaxInt64))
	if err != nil || n == 0 {
		return errors.New("want a size such as 500MB or 20GiB")
	}
	return nil
}

func maxSizeFlag(cmd *cobra.Command, s *byteSize) {
	cmd.Flags().Var(s, "max-size", "refuse an input that unpacks to more than `SIZE` (default 250 times its own size, and at least 1 GiB)")
}

// period is a flag such as 12h or 30d.
type period struct{ config.Span }

func (*period) Type() string { return "period" }

func (p *period) String() string { return config.Days(p.Span).String() }

func (p *period) Set(text string) error { return p.UnmarshalTOML(text) }

func (p *period) duration() time.Duration { return time.Duration(p.Span) }

func nameFlag(cmd *cobra.Command, name *string, collection string) {
	cmd.Flags().StringVarP(name, "name", "n", "", "name the package `NAME` or COLLECTION/NAME; the default collection is "+collection)
	_ = cmd.MarkFlagRequired("name") // it was just defined
}

func lingerFlag(cmd *cobra.Command, linger *time.Duration) {
	cmd.Flags().DurationVar(linger, "linger", sandbox.DefaultLinger, "end the command's leftover background processes once they have been idle this long")
}

func allowExternalFlag(cmd *cobra.Command, allow *bool) {
	cmd.Flags().BoolVar(allow, "allow-external", false, "fetch external files even if someone else made the package")
}

// mapFlags are the ways to give a mount map.
type mapFlags struct {
	file  string
	hosts []string
}

func (f *mapFlags) define(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.file, "map", "", "apply the mount map or Parrot mountlist in `FILE`")
	cmd.Flags().StringArrayVarP(&f.hosts, "mount", "M", nil, "show a file or folder of this machine at PATH, given as `PATH=HOSTPATH[:rw]`")
}

// load returns nil if no map was given.
func (f *mapFlags) load() (m *mountmap.Map, err error) {
	if f.file != "" {
		m, err = mountmap.Load(xdg.ExpandHome(f.file))
		if err != nil {
			return nil, err
		}
		if len(m.Rules()) == 0 && len(m.Redirects()) == 0 {
			warning(f.file + " has no rules")
		}
		for _, pos := range m.Passwords() {
			warning(pos.String() + ": a URL holds a password, which anyone who is given this map can read")
		}
	}
	if len(f.hosts) == 0 {
		return m, nil
	}
	rules := make([]mountmap.Rule, len(f.hosts))
	for i, spec := range f.hosts {
		rules[i], err = mountmap.ParseFlag(spec)
		if err != nil {
			return nil, usageError{err}
		}
	}
	top, err := mountmap.New(rules...)
	if err != nil {
		return nil, usageError{err}
	}
	return top.Over(m), nil
}

// slurmFlags send a command's work to a cluster.
type slurmFlags struct {
	on      bool
	dir     string
	options []string
}

func (f *slurmFlags) define(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&f.on, "slurm", false, "submit the work as a Slurm job array")
	cmd.Flags().StringVar(&f.dir, "slurm-dir", ".", "with --slurm, work in `DIR`, which the nodes must share with this machine")
	cmd.Flags().StringArrayVar(&f.options, "sbatch", nil, "with --slurm, pass `OPTION` to sbatch, as in --sbatch=--partition=short")
	cmd.PreRunE = func(*cobra.Command, []string) error {
		if !f.on && (cmd.Flags().Changed("sbatch") || cmd.Flags().Changed("slurm-dir")) {
			return usagef("--sbatch and --slurm-dir go with --slurm")
		}
		return nil
	}
}

func (f *slurmFlags) array(name string) slurm.Array {
	return slurm.Array{Name: name, Dir: xdg.ExpandHome(f.dir), Options: f.options, Notify: notify}
}

// signatureFlag names DROID's signature files.
type signatureFlag []string

func (f *signatureFlag) define(cmd *cobra.Command) {
	cmd.Flags().StringArrayVar((*[]string)(f), "signatures", nil, "also use this DROID signature `FILE`; repeat the flag to add the container signatures")
}

func (f *signatureFlag) load() (identify.Identifier, error) { return identify.New(*f...) }

// outputFolder returns a folder that holds nothing yet: the typed one, or else one named after path.
func outputFolder(typed, path string) (string, error) {
	dir := xdg.ExpandHome(typed)
	if dir == "" {
		dir = hostfs.FreeName(strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)) + ".out")
	}
	if err := hostfs.CheckEmpty(dir); err != nil {
		return "", fmt.Errorf("%w: give -o a new folder", err)
	}
	if err := hostfs.CheckWritable(dir); err != nil {
		return "", fmt.Errorf("cannot write in %s: %w; give -o another folder", dir, err)
	}
	return dir, nil
}

func allowUnconfinedFlag(cmd *cobra.Command, allow *bool) {
	cmd.Flags().BoolVar(allow, "allow-unconfined", false, "run someone else's package even if this kernel cannot sandbox it")
}
