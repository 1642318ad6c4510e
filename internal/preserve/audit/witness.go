package audit

import (
	"context"
	"errors"
	"fmt"
	"io/fs"

	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/storage/layout"
)

const maxLogs = 100_000

// logCopy is one site's file of a log. Both fields are nil if it has none.
type logCopy struct {
	log    *Log
	damage error
}

func readCopy(ctx context.Context, s *copies.Site, id string) (logCopy, error) {
	data, err := s.Read(ctx, logPath(id), maxLogSize)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return logCopy{}, nil
	case copies.Unreadable(err):
		return logCopy{damage: err}, nil
	case err != nil:
		return logCopy{}, err
	}
	l, err := parseLog(id, data)
	return logCopy{l, err}, nil
}

// Witness is what one site holds.
type Witness struct {
	*copies.Site
	Err   error // why it could not be read; it then holds nothing
	Names copies.Names

	logs    map[string]logCopy
	origins map[layout.Hash]bool // the packages that have come with a token
	others  map[string]bool      // further files beside the logs
}

// hear reads logs before names. They are written in the other order, so a log never runs ahead.
func hear(ctx context.Context, s *copies.Site) *Witness {
	w := &Witness{Site: s}
	w.Err = w.readLogs(ctx)
	if w.Err == nil {
		w.Names, w.Err = s.Names(ctx)
	}
	if w.Err != nil {
		w.logs, w.Names = nil, nil
	}
	return w
}

func (w *Witness) readLogs(ctx context.Context) error {
	s := w.Site
	paths, err := s.List(ctx, layout.AuditDir)
	if err != nil {
		return err
	}
	w.logs, w.origins, w.others = map[string]logCopy{}, map[layout.Hash]bool{}, map[string]bool{}
	type file struct {
		id string
		logCopy
	}
	var files []file
	for _, path := range paths {
		if id, ok := parseLogPath(path); ok {
			files = append(files, file{id: id})
		} else if id, ok := layout.ParseTokenPath(path); ok {
			w.origins[id] = true
		} else {
			w.others[path] = true
		}
	}
	if len(files) > maxLogs {
		return fmt.Errorf("%s is past the limit of %d logs", s.URL, maxLogs)
	}
	err = copies.Parallel(ctx, copies.Readers, files, func(f *file, _ *[]byte) (err error) {
		f.logCopy, err = readCopy(ctx, s, f.id)
		if f.damage != nil {
			f.logCopy, err = readCopy(ctx, s, f.id) // one bad read condemns nothing
		}
		return err
	})
	for _, f := range files {
		w.logs[f.id] = f.logCopy
	}
	return err
}

// errForked means that two signed copies of a log tell different stories.
var errForked = errors.New("its copy of the log has other entries")

// keep brings the witness's copy of a log up to l. It never shortens or rewrites a sound one.
func (w *Witness) keep(ctx context.Context, l *Log) error {
	if old := w.logs[l.ID].log; old != nil && old.extends(l) {
		return nil
	}
	unlock, err := w.Lock(lockName)
	if err != nil {
		return err
	}
	defer unlock()
	old, err := readCopy(ctx, w.Site, l.ID)
	switch {
	case err != nil:
		return err
	case old.log != nil && old.log.extends(l):
		return nil
	case old.log != nil && !l.extends(old.log):
		return errForked
	case old.damage != nil:
		if err := w.SetAside(ctx, logPath(l.ID)); err != nil {
			return err
		}
	}
	if err := w.Write(func(sw *copies.Writer) error { return sw.Replace(ctx, logPath(l.ID), l.encode()) }); err != nil {
		return err
	}
	w.logs[l.ID] = logCopy{log: l}
	return nil
}

// Tell gives another site this one's logs and tokens. Call it only once that site has this one's names.
func (w *Witness) Tell(ctx context.Context, other *Witness) error {
	for _, l := range sound(w.logs) {
		if err := other.keep(ctx, l); errors.Is(err, errForked) {
			return fmt.Errorf("%s and %s disagree about the audit log %s; `reprise audit` says how", w.Name, other.Name, l.ID)
		} else if err != nil {
			return err
		}
	}
	return w.tellOrigins(ctx, other)
}

// Logged returns the claims of the witness's own logs.
func (w *Witness) Logged() Claims { return claimsOf(sound(w.logs), ownPublic()) }

func sound(copies map[string]logCopy) (logs []*Log) {
	for _, c := range copies {
		if c.log != nil {
			logs = append(logs, c.log)
		}
	}
	return logs
}
