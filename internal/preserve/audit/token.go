package audit

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"golang.org/x/mod/sumdb/tlog"

	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/repo"
)

// Token proves that a version is in a signed log. It needs neither the log nor the archive.
type Token struct {
	Log        string           `json:"log"` // the log's first leaf, which holds its key
	Entry      string           `json:"entry"`
	Index      int64            `json:"index"`
	Proof      tlog.RecordProof `json:"proof"`
	Checkpoint string           `json:"checkpoint"`
}

// OwnToken returns the file of the token for the earliest entry for v in the archive's own logs.
func OwnToken(ctx context.Context, ar *repo.Archive, v repo.Version) ([]byte, error) {
	here := copies.Own(ar.Dir())
	defer here.Close()
	e, err := gatherHere(ctx, ar, here)
	if err != nil {
		return nil, err
	}
	var best *Log
	var at int
	for _, l := range sound(e.Here.logs) {
		for i, entry := range l.Entries {
			if (entry.Verb == Add || entry.Verb == Accept) && entry.Name == v.Name && entry.ID == v.ID && (best == nil || entry.At.Before(best.Entries[at].At)) {
				best, at = l, i
			}
		}
	}
	if _, agreed := e.Claims[v.Name].Version(); best == nil || !agreed || !e.Claims[v.Name].Admits(v.ID) {
		return nil, fmt.Errorf("%s is not in the archive's logs as it stands: run `reprise audit` first", v.Name)
	}
	index := int64(at + 1)
	proof, err := tlog.ProveRecord(int64(len(best.leaves)), index, best.hashes)
	if err != nil {
		return nil, err
	}
	data, err := json.MarshalIndent(Token{best.leaves[0], best.leaves[index], index, proof, best.checkpoint}, "", "  ")
	return append(data, '\n'), err
}

// Proven is what a token proves.
type Proven struct {
	Entry
	Log string
	Key string
	Own bool // the key is the user's
}

// ParseToken reads a token without judging it.
func ParseToken(text string) (*Token, error) {
	var t Token
	if err := json.NewDecoder(strings.NewReader(text)).Decode(&t); err != nil {
		return nil, err
	}
	if t.Log == "" || t.Entry == "" || t.Checkpoint == "" {
		return nil, errors.New("it lacks log, entry or checkpoint")
	}
	if !json.Valid([]byte(text)) {
		return nil, errors.New("more text follows it")
	}
	return &t, nil
}

// Verify checks the signature and the proof. Whether the key deserves trust is for the caller to say.
func (t *Token) Verify() (Proven, error) {
	l, err := begin(t.Log)
	if err != nil {
		return Proven{}, err
	}
	tree, err := l.openCheckpoint(t.Checkpoint)
	if err != nil {
		return Proven{}, err
	}
	if tlog.CheckRecord(t.Proof, tree.N, tree.Hash, t.Index, tlog.RecordHash([]byte(t.Entry))) != nil {
		return Proven{}, errors.New("its entry is not in the log that was signed")
	}
	entry, err := parseEntry(t.Entry)
	if err == nil && entry.Verb == Remove {
		err = errors.New("its entry is a removal")
	}
	return Proven{entry, l.ID, l.Key, l.Key == ownPublic()}, err
}
