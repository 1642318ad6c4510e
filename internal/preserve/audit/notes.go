package audit

import (
	"context"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"time"

	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/layout"
	"example.org/reprise/internal/text/phrase"
)

// Metadata and verdicts have logs of their own, under names that the first release passes over.

// AddNote writes data as the note n, whose seal it fills in, and signs it into the
// user's log. If only the signing fails, the note stands and [slog] gets a warning.
func AddNote(ctx context.Context, here *copies.Site, n *layout.Note, data []byte) error {
	unlock, err := lockLogs(here)
	if err == nil {
		defer unlock() // so that no audit sees the one without the other
	}
	if err := here.Write(func(w *copies.Writer) error { return w.PutNote(ctx, n, data) }); err != nil {
		return err
	}
	if err == nil {
		err = extendLog(context.WithoutCancel(ctx), here, ofNotes, []Entry{noteEntry(Note, *n, layout.Sum(data))})
	}
	if err != nil {
		slog.Warn(fmt.Sprintf("%s is not in the audit log: %v", n.Path(), err))
	}
	return nil
}

func noteEntry(verb Verb, n layout.Note, content layout.Hash) Entry {
	return Entry{Verb: verb, Version: repo.Version{Name: copies.SubjectOf(n), ID: content}, At: time.Now(), note: n}
}

// noteClaim is what the logs say of one note.
type noteClaim struct {
	content   layout.Hash
	withdrawn bool
	keys      []string // that signed it
}

type noteClaims map[layout.Note]noteClaim

// noteClaimsOf lets only the user, or the one key that signed a note, take it back.
func noteClaimsOf(logs []*Log, own string) noteClaims {
	claims := noteClaims{}
	for _, e := range signedEntries(logs, ofNotes) {
		c := claims[e.note]
		entitled := e.key == own || !slices.ContainsFunc(c.keys, func(key string) bool { return key != e.key })
		if c.keys == nil || entitled {
			c.content, c.withdrawn = e.ID, e.Verb == Unnote
		}
		if c.keys == nil || entitled && !slices.Contains(c.keys, e.key) {
			c.keys = append(c.keys, e.key)
		}
		claims[e.note] = c
	}
	return claims
}

func (claims noteClaims) stands(n layout.Note) bool {
	c, logged := claims[n]
	return logged && !c.withdrawn
}

// sorted returns the notes that stand, in order of path.
func (claims noteClaims) sorted() []layout.Note {
	notes := slices.SortedFunc(maps.Keys(claims), func(a, b layout.Note) int { return strings.Compare(a.Path(), b.Path()) })
	return slices.DeleteFunc(notes, func(n layout.Note) bool { return !claims.stands(n) })
}

// SignedNotes returns the metadata and verdicts that the archive's logs say it has.
func (e *Evidence) SignedNotes() []layout.Note { return e.notes.sorted() }

// Withdrawn reports whether the archive has signed that it goes on without a note.
func (e *Evidence) Withdrawn(n layout.Note) bool { return e.notes[n].withdrawn }

// unloggedNotes parts the notes here that the archive's logs lack. Those that a replica's log has may be entered, and so
// may those of a version that has none of that kind in the log yet. Any other would overrule what was signed.
func (e *Evidence) unloggedNotes(notes []layout.Note) (harmless, unsigned []layout.Note) {
	guarded := map[string]bool{}
	for n := range e.notes {
		guarded[n.Folder()] = true
	}
	for _, n := range notes {
		switch {
		case e.notes.stands(n) || !e.Here.Names[copies.SubjectOf(n)].Live():
		case !guarded[n.Folder()] || e.allNotes.stands(n) && !e.Withdrawn(n):
			harmless = append(harmless, n)
		default:
			unsigned = append(unsigned, n)
		}
	}
	return harmless, unsigned
}

// CatchUpNotes enters the sound notes that no log of the archive has, and that overrule nothing signed. It returns how many.
func (e *Evidence) CatchUpNotes(ctx context.Context) (int, error) {
	notes, err := e.Here.Notes(ctx, layout.NoteDirs...)
	if err != nil {
		return 0, err
	}
	harmless, _ := e.unloggedNotes(notes)
	entries := e.entriesFor(ctx, harmless)
	if len(entries) == 0 {
		return 0, nil
	}
	if err := enter(ctx, e.Here.Site, ofNotes, entries); err != nil {
		return 0, fmt.Errorf("no audit log has %s of metadata and verdicts, and none can be entered: %w", phrase.Count(len(entries), "file"), err)
	}
	return len(entries), e.hearAgain(ctx)
}

// entriesFor passes over a damaged note, which a scrub reports.
func (e *Evidence) entriesFor(ctx context.Context, notes []layout.Note) (entries []Entry) {
	for _, n := range notes {
		if data, err := e.Here.ReadNote(ctx, n); err == nil {
			entries = append(entries, noteEntry(Note, n, layout.Sum(data)))
		}
	}
	return entries
}
