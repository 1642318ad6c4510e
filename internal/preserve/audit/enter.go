package audit

import (
	"context"
	"time"

	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/repo"
)

// lockName guards the logs of a folder.
const lockName = "audit"

// Enter signs into the user's log of the archive here that verb happened to versions.
func Enter(ctx context.Context, here *copies.Site, verb Verb, versions ...repo.Version) error {
	entries := make([]Entry, len(versions))
	for i, v := range versions {
		entries[i] = Entry{Verb: verb, Version: v, At: time.Now()}
	}
	return enter(ctx, here, ofVersions, entries)
}

func enter(ctx context.Context, here *copies.Site, s *series, entries []Entry) error {
	if len(entries) == 0 {
		return nil
	}
	unlock, err := lockLogs(here)
	if err != nil {
		return err
	}
	defer unlock()
	return extendLog(ctx, here, s, entries)
}

// lockLogs keeps other processes from the user's logs of here.
func lockLogs(here *copies.Site) (unlock func(), err error) {
	if here.Local() {
		return here.Lock(lockName)
	}
	// A server has no locks, and only those who share this record write these logs.
	return memoryOf(here.URL).Lock(lockName)
}

// extendLog needs that lock.
func extendLog(ctx context.Context, here *copies.Site, s *series, entries []Entry) error {
	key, err := OwnKey()
	if err != nil {
		return err
	}
	memory := memoryOf(here.URL)
	for l := s.current(ctx, here, memory, key); len(entries) > 0; l = nil {
		if l == nil {
			l, err = s.newLog(key)
			if err != nil {
				return err
			}
		}
		n := min(len(entries), maxLeaves-len(l.leaves))
		if err := l.extend(key, entries[:n]); err != nil {
			return err
		}
		if err := publish(ctx, here, memory, l); err != nil {
			return err
		}
		entries = entries[n:]
	}
	return nil
}

// current returns the log to go on with. One that is not as the user left it stays as evidence.
func (s *series) current(ctx context.Context, here, memory *copies.Site, key *Key) *Log {
	id, err := memory.Read(ctx, s.head, 64)
	if _, ok := parseLogPath(logPath(string(id))); err != nil || !ok {
		return nil
	}
	now, _ := readCopy(ctx, here, string(id))
	before, _ := readCopy(ctx, memory, string(id))
	if l := now.log; l != nil && before.log != nil && l.extends(before.log) && l.series == s && l.Key == key.Public && len(l.leaves) < maxLeaves {
		return l
	}
	return nil
}

// publish writes the archive's copy first: a witness that is ahead of it means a rollback.
func publish(ctx context.Context, here, memory *copies.Site, l *Log) error {
	if err := here.Write(func(w *copies.Writer) error { return w.Replace(ctx, logPath(l.ID), l.encode()) }); err != nil {
		return err
	}
	if err := remember(memory, logPath(l.ID), l.encode()); err != nil {
		return err
	}
	return remember(memory, l.series.head, []byte(l.ID))
}
