package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"sync"

	"github.com/spf13/cobra"
	"golang.org/x/sys/unix"

	"example.org/reprise/fs"
	"example.org/reprise/internal/host/daemon"
	"example.org/reprise/internal/host/xdg"
	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/preserve/fixity"
)

type mountFlags struct {
	fs.Options
	mapFlags
	daemon, detached, scrub bool
}

func (a *app) mount() *cobra.Command {
	var f mountFlags
	cmd := &cobra.Command{
		Use:   "mount DIR",
		Short: "Browse the archive, or the files of a mount map, as a folder",
		Long: prose(`
			Mount shows every package under DIR as COLLECTION/NAME. New packages appear there
			automatically. Press Ctrl-C to unmount, or use -d and later "reprise umount".

			With a mount map, DIR shows the files that the map's rules describe. Send SIGHUP to
			reload the map. If the new map has a mistake, the old one stays in use.`),
		Example: examples(`
			reprise mount ~/archive -d
			reprise mount ~/archive -d --scrub
			reprise mount ./tree --map higgs.toml`),
		Args: cobra.ExactArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			if f.daemon && !f.detached {
				return startDaemon()
			}
			return a.runMount(args[0], &f)
		},
	}
	f.define(cmd)
	allowExternalFlag(cmd, &f.AllowExternal)
	cmd.Flags().BoolVarP(&f.daemon, "daemon", "d", false, "keep the mount in the background, and return once it is ready")
	cmd.Flags().BoolVar(&f.scrub, "scrub", false, "scrub the archive slowly in the background while it is mounted")
	cmd.Flags().BoolVar(&f.detached, "detached", false, "")
	_ = cmd.Flags().MarkHidden("detached") // it was just defined
	return cmd
}

func (a *app) runMount(dir string, f *mountFlags) (err error) {
	signals := make(chan os.Signal, 4)
	signal.Notify(signals, unix.SIGHUP, unix.SIGINT, unix.SIGTERM, unix.SIGPIPE)
	f.Map, err = f.load()
	if err != nil {
		return err
	}
	ar, err := a.open()
	if err != nil {
		return err
	}
	if f.scrub {
		// A mistake in the settings is for the caller to hear, not the daemon's log.
		if err := a.withSet(func(*copies.Set) error { return nil }); err != nil {
			return err
		}
	}
	f.Report = notifyProblem
	m, err := fs.Mount(public(ar), dir, f.Options)
	if err != nil {
		return err
	}
	if !f.detached {
		reportf("Mounted %s; Ctrl-C unmounts.", dir)
	} else if err := leaveCaller(dir); err != nil {
		return errors.Join(err, m.Close())
	}
	if f.scrub {
		ctx, stop := context.WithCancel(context.Background())
		var scrubbing sync.WaitGroup
		keeper := fixity.Keeper{Archive: ar, AllowExternal: f.AllowExternal, Report: notify}
		scrubbing.Go(func() { keeper.Keep(ctx) })
		defer scrubbing.Wait()
		defer stop()
	}
	for {
		select {
		case <-m.Done():
			return m.Close()
		case s := <-signals:
			if s == unix.SIGINT || s == unix.SIGTERM {
				return m.Close()
			}
			if s == unix.SIGHUP && f.Map != nil {
				reload(m, f)
			}
		}
	}
}

func reload(m *fs.Mounted, f *mountFlags) {
	rules, err := f.load()
	if err == nil {
		err = m.Reload(rules)
	}
	if err != nil {
		notify(fmt.Sprintf("the old map stays in use: %v", err))
		return
	}
	notify("reloaded the map")
}

// startDaemon runs this command again in the background.
func startDaemon() error {
	exit, err := daemon.Start(append([]string{"--detached=true"}, os.Args[1:]...))
	return cmp.Or(err, error(status(exit)))
}

func leaveCaller(dir string) error {
	return daemon.Ready(filepath.Join(xdg.Cache(), "mount.log"), func(log string) {
		reportf("Mounted %s (process %d, messages in %s); `reprise umount %[1]s` unmounts.", dir, os.Getpid(), log)
	})
}

func (a *app) umount() *cobra.Command {
	return &cobra.Command{
		Use:     "umount DIR",
		Aliases: []string{"unmount"},
		Short:   "Unmount a folder that reprise has mounted",
		Example: examples(`reprise umount ~/archive`),
		Args:    cobra.ExactArgs(1),
		RunE:    func(_ *cobra.Command, args []string) error { return fs.Unmount(args[0]) },
	}
}
