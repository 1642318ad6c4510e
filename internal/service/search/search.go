package search

import (
	"context"
	"errors"
	"fmt"
	"path"
	"strings"
	"sync"

	"example.org/reprise/internal/repo"
)

const (
	// MaxWords bounds a query.
	MaxWords = 64
	// maxRemembered bounds the bytes of names that an index keeps. Past that it forgets all, and reads them again as they are needed.
	maxRemembered = 64 << 20
)

// Place is where a word was found, beside what is said about the package.
type Place string

// The places.
const (
	InSoftware Place = "software"
	InFiles    Place = "file names"
)

// Index remembers the folded names in packages and folders, which never change. Packages share most
// of their folders, so each is kept once. The zero value is ready, and is safe for concurrent use.
type Index struct {
	mu    sync.Mutex
	known map[key]*names
	size  int
}

type key struct {
	hash      repo.Hash
	isPackage bool
}

// names are those of a folder's entries or of a package's software, and the folders below it.
type names struct {
	text  string
	below []repo.Hash
}

func (x *Index) names(k key, read func() (*names, error)) (*names, error) {
	x.mu.Lock()
	n := x.known[k]
	x.mu.Unlock()
	if n != nil {
		return n, nil
	}
	n, err := read()
	if err != nil {
		return nil, err
	}
	x.mu.Lock()
	defer x.mu.Unlock()
	if x.known == nil || x.size > maxRemembered {
		x.known, x.size = map[key]*names{}, 0
	}
	const overhead = 128
	x.known[k], x.size = n, x.size+overhead+len(n.text)+len(n.below)*len(k.hash)
	return n, nil
}

// wordSet has a bit for each word of a query.
type wordSet uint64

// Query is one search through many packages.
type Query struct {
	index     *Index
	archive   *repo.Archive
	words     []string
	fileWords []string // the same, but for a path only its last name
	inFolder  map[repo.Hash]wordSet
}

// ErrTooManyWords means that a query is past [MaxWords].
var ErrTooManyWords = errors.New("there are too many words")

// Query starts a search for all of the words in text.
func (x *Index) Query(ar *repo.Archive, text string) (*Query, error) {
	q := &Query{index: x, archive: ar, words: strings.Fields(Fold(text)), inFolder: map[repo.Hash]wordSet{}}
	if len(q.words) > MaxWords {
		return nil, fmt.Errorf("%w: the limit is %d", ErrTooManyWords, MaxWords)
	}
	for _, word := range q.words {
		if path.Ext(word) != "" {
			word = path.Base(word)
		}
		q.fileWords = append(q.fileWords, word)
	}
	return q, nil
}

func within(text string, words []string) (found wordSet) {
	for i, word := range words {
		if strings.Contains(text, word) {
			found |= 1 << i
		}
	}
	return found
}

// Match reports whether each word is in what is said about the package id, or else in it; and then, in which
// of its places. What cannot be read of a package holds no words.
func (q *Query) Match(ctx context.Context, id repo.Hash, said ...string) (places []Place, ok bool) {
	if len(q.words) == 0 {
		return nil, true
	}
	missing := (wordSet(1)<<len(q.words) - 1) &^ within(Fold(strings.Join(said, " ")), q.words)
	if missing == 0 {
		return nil, true
	}
	p, err := q.index.names(key{id, true}, func() (*names, error) { return q.readPackage(ctx, id) })
	if err != nil {
		return nil, false
	}
	if found := missing & within(p.text, q.words); found != 0 {
		places, missing = append(places, InSoftware), missing&^found
	}
	if missing != 0 {
		places, missing = append(places, InFiles), missing&^q.inFolders(ctx, p.below, 0)
	}
	return places, missing == 0
}

func (q *Query) readPackage(ctx context.Context, id repo.Hash) (*names, error) {
	p, err := q.archive.Load(ctx, id)
	if err != nil {
		return nil, err
	}
	var words []string
	for _, run := range p.Runs {
		for _, s := range run.Software {
			words = append(words, s.Name, s.Version)
		}
	}
	n := &names{text: Fold(strings.Join(words, " "))}
	for _, t := range p.Trees() {
		if !repo.Bookkeeping(t.Folder) {
			n.below = append(n.below, t.Root.Tree)
		}
	}
	return n, nil
}

func (q *Query) inFolders(ctx context.Context, folders []repo.Hash, depth int) (found wordSet) {
	for _, h := range folders {
		words, searched := q.inFolder[h]
		if !searched && depth < repo.MaxDepth && ctx.Err() == nil {
			if n, err := q.index.names(key{h, false}, func() (*names, error) { return q.readFolder(ctx, h) }); err == nil {
				words = within(n.text, q.fileWords) | q.inFolders(ctx, n.below, depth+1)
			}
			q.inFolder[h] = words
		}
		found |= words
	}
	return found
}

func (q *Query) readFolder(ctx context.Context, h repo.Hash) (*names, error) {
	entries, err := q.archive.ReadDir(ctx, &repo.Entry{Type: repo.TypeDir, Tree: h})
	n := &names{}
	var words []string
	for _, e := range entries {
		if e.Type != repo.TypeAbsent {
			words = append(words, string(e.Name))
		}
		if !e.Tree.IsZero() {
			n.below = append(n.below, e.Tree)
		}
	}
	n.text = Fold(strings.Join(words, " "))
	return n, err
}
