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
	if len(versions) == 0 {
		return nil
	}
	key, err := OwnKey()
	if err != nil {
		return err
	}
	entries := make([]Entry, len(versions))
	for i, v := range versions {
		entries[i] = Entry{verb, v, time.Now()}
	}
	memory := memoryOf(here.URL)
	guard := here
	if !here.Local() {
		guard = memory // a server has no locks, and only those who share this record write this log
	}
	unlock, err := guard.Lock(lockName)
	if err != nil {
		return err
	}
	defer unlock()
	for l := head(ctx, here, memory, key); len(entries) > 0; l = nil {
		if l == nil {
			l, err = newLog(key)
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

// head returns the log to go on with. One that is not as the user left it stays as evidence.
func head(ctx context.Context, here, memory *copies.Site, key *Key) *Log {
	id, err := memory.Read(ctx, headFile, 64)
	if _, ok := parseLogPath(logPath(string(id))); err != nil || !ok {
		return nil
	}
	now, _ := readCopy(ctx, here, string(id))
	before, _ := readCopy(ctx, memory, string(id))
	if l := now.log; l != nil && before.log != nil && l.extends(before.log) && l.Key == key.Public && len(l.leaves) < maxLeaves {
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
	return remember(memory, headFile, []byte(l.ID))
}
