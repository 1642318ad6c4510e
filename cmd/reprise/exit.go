package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"example.org/reprise/internal/exchange/bagit"
	"example.org/reprise/internal/exchange/loose"
	"example.org/reprise/internal/exchange/parcel"
	"example.org/reprise/internal/exchange/squashfs"
	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox"
)

const (
	exitFailed = 1
	exitUsage  = 2
	exitFound  = 3   // damage or a difference
	exitOwn    = 125 // of record and run, whose other statuses are the program's
)

// status ends a command that has said all there is to say.
type status int

func (s status) Error() string { return "exit status " + strconv.Itoa(int(s)) }

// usageError is a mistake in the command line.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// exitStatus is the one place where an error becomes a message and a status.
func (a *app) exitStatus(cmd *cobra.Command, err error) int {
	if s, ok := errors.AsType[status](err); ok || err == nil {
		return int(s)
	}
	if errors.Is(err, sandbox.ErrOtherRank) {
		return exitOwn // that rank has said why
	}
	if errors.Is(err, syscall.EPIPE) {
		return exitFailed
	}
	if _, usage := errors.AsType[usageError](err); usage || !a.started {
		if a.bundle != nil {
			notify(fmt.Sprintf("%v\n`%s --help` has examples.", err, os.Args[0]))
			return exitUsage
		}
		if !cmd.HasParent() {
			notify(fmt.Sprintf("%s\n`reprise --help` lists the commands.", strings.TrimSpace(err.Error())))
			return exitUsage
		}
		notify(fmt.Sprintf("%v\nUsage: %s\n`%s --help` has examples.", err, cmd.UseLine(), cmd.CommandPath()))
		return exitUsage
	}
	_, damaged := errors.AsType[*repo.DamageError](err)
	_, invalid := errors.AsType[*bagit.InvalidError](err)
	invalid = invalid || errors.Is(err, loose.ErrNotThePackage) || errors.Is(err, parcel.ErrChecksum) || errors.Is(err, squashfs.ErrDamaged)
	if errors.Is(err, context.Canceled) {
		err = errors.New("interrupted")
	}
	if job, ok := errors.AsType[*sandbox.RanksError](err); ok && a.bundle != nil {
		notify(err.Error() + "; " + startAsJob(job, os.Args[0])) // whoever has a bundle may have no reprise
	} else {
		notify(withCure(err))
	}
	switch {
	case cmd.Name() == "record" && cmd.Parent() == cmd.Root() || cmd.Name() == "run":
		return exitOwn
	case damaged, invalid:
		return exitFound
	default:
		return exitFailed
	}
}
