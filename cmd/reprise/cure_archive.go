package main

import (
	"errors"

	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/preserve/fixity"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage"
	"example.org/reprise/internal/storage/layout"
	"example.org/reprise/internal/storage/remote"
)

var archiveCures = []cure{
	when(repo.ErrExternal, "--allow-external fetches it"),
	when(repo.ErrNoPackages, "-a chooses another archive"),
	whenType(func(*layout.ForeignError) string { return "give an archive or a new folder" }),
	whenType(cureWrite),
	when(copies.ErrBadNote, "`reprise scrub --all` repairs it if any site has a good copy"),
	whenType(func(*fixity.NoArchiveError) string { return "if it is lost, `reprise sync --from REPLICA` restores it" }),
	whenType(func(e *copies.SilenceError) string {
		return when(fixity.ErrAwaitsConsent, "`reprise config --allow` allows them")(e.Reason)
	}),
	whenType(func(*repo.UntrustedError) string { return "if you accept reading from there, add --allow-external" }),
}

func cureWrite(e *repo.WriteError) string {
	switch {
	case errors.Is(e, remote.ErrReadOnly):
		return "choose a folder, s3:// or sftp:// with -a"
	case storage.Full(e):
		return "`reprise rm` and then `reprise gc` free space, or choose another archive with -a"
	case e.Forbidden():
		return "choose another with -a"
	}
	return ""
}
