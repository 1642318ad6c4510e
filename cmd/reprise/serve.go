package main

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/sys/unix"

	"example.org/reprise/fs"
	"example.org/reprise/internal/host/xdg"
	"example.org/reprise/internal/preserve/config"
	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/service"
	"example.org/reprise/internal/service/httpapi"
	"example.org/reprise/internal/service/peer"
)

type serveFlags struct {
	service.Options
	listen, mount, cert, key string
	peers, tokenFiles        []string
	syncEvery                period
	noSync                   bool
	maxDeposit               byteSize
}

func (a *app) serve() *cobra.Command {
	f := serveFlags{syncEvery: period{config.Span(time.Hour)}, maxDeposit: 50 << 30}
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Run scrubs, syncs and rechecks on a schedule, with a web page and an API",
		Long: prose(`
			Serve keeps running. It scrubs the archive in the background, syncs the replicas and
			does the rechecks that are due. It shows the results on a web page and through a
			REST API, which both need an access token from "reprise token". Other commands keep
			working meanwhile.

			Send SIGHUP to reload the TLS certificate. Send SIGTERM or press Ctrl-C to stop it.`),
		Example: examples(`
			reprise serve
			reprise serve --listen 0.0.0.0:8470 --tls-cert cert.pem --tls-key key.pem --mount /srv/tree
			reprise serve --peer https://archive.example.org:8470 --peer-token-file lab.token`),
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if len(f.peers) != len(f.tokenFiles) {
				return usagef("give one --peer-token-file for each --peer, in the same order")
			}
			f.Log = notify
			if !f.noSync {
				f.SyncEvery = f.syncEvery.duration()
			}
			return a.runServe(interruptible(cmd.Context()), &f)
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&f.listen, "listen", "127.0.0.1:8470", "listen on `ADDR`: a PORT on loopback, HOST:PORT or unix:PATH")
	flags.StringVar(&f.mount, "mount", "", "also mount the archive on `DIR`")
	flags.StringVar(&f.cert, "tls-cert", "", "serve HTTPS with the PEM certificate in `FILE`")
	flags.StringVar(&f.key, "tls-key", "", "read the certificate's private key from `FILE`")
	cmd.MarkFlagsRequiredTogether("tls-cert", "tls-key")
	flags.StringArrayVar(&f.peers, "peer", nil, "pull from the service at `URL`, report back, and repair from it")
	flags.StringArrayVar(&f.tokenFiles, "peer-token-file", nil, "read that peer's access token, which needs the scope write, from `FILE`")
	flags.Var(&f.syncEvery, "sync-every", "pull from peers and send to replicas this often")
	flags.BoolVar(&f.noSync, "no-sync", false, "sync only when asked to through the API")
	flags.BoolVar(&f.Paused, "paused", false, "start with the background scrub paused")
	flags.Var(&f.maxDeposit, "max-deposit", "refuse a deposit that is larger than `SIZE`")
	allowExternalFlag(cmd, &f.AllowExternal)
	allowUnconfinedFlag(cmd, &f.AllowUnconfined)
	return cmd
}

func (a *app) runServe(ctx context.Context, f *serveFlags) (err error) {
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, unix.SIGHUP)
	for i, url := range f.peers {
		p, err := peer.Open(url, xdg.ExpandHome(f.tokenFiles[i]))
		if err != nil {
			return err
		}
		defer p.Close()
		f.Peers = append(f.Peers, p)
	}
	l, err := httpapi.Listen(f.listen, xdg.ExpandHome(f.cert), xdg.ExpandHome(f.key))
	if err != nil {
		return err
	}
	defer l.Close() //nolint:errcheck // serving has closed it, unless that never began
	ar, err := a.openToServe(ctx)
	if err != nil {
		return err
	}
	svc := service.Start(ar, f.Options)
	defer svc.Close()
	if f.mount != "" {
		m, mountErr := fs.Mount(public(svc.Archive), xdg.ExpandHome(f.mount), fs.Options{AllowExternal: f.AllowExternal, Report: notifyProblem})
		if mountErr != nil {
			return mountErr
		}
		defer func() { err = errors.Join(err, m.Close()) }()
	}
	go func() {
		for range hangups {
			if err := l.ReloadCertificate(); err != nil {
				notify("the old certificate stays in use: " + err.Error())
			}
		}
	}()
	if l.Exposed() {
		notify("warning: without --tls-cert, tokens and data cross the network in the clear")
	}
	reportf("Serving %s at %s; `reprise token%s` prints a token for it.", ar.Dir(), l.URL(), a.archiveArgument())
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	return httpapi.New(svc, httpapi.Options{Version: version, MaxDeposit: int64(f.maxDeposit), Stop: stop, Log: notify}).Serve(ctx, l)
}

// openToServe creates the archive if need be, and has the caller hear of a mistake in its settings.
func (a *app) openToServe(ctx context.Context) (*repo.Archive, error) {
	ar, err := a.openToWrite()
	if err != nil {
		return nil, err
	}
	err = service.Establish(ctx, ar)
	if errors.Is(err, service.ErrNotLocal) {
		return nil, usageError{err}
	} else if err != nil {
		return nil, err
	}
	a.adoptNew()
	return ar, a.withSet(func(*copies.Set) error { return nil })
}
