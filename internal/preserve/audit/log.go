package audit

import (
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/mod/sumdb/note"
	"golang.org/x/mod/sumdb/tlog"

	"example.org/reprise/internal/storage/layout"
)

// A log is written whole for each entry, so a full one gives way to a new one.
const (
	maxLeaves  = 4096
	maxLogSize = 4 << 20
)

const (
	logExt       = ".log"
	originPrefix = "reprise audit log "
)

// A series is the logs of one kind of entry.
type series struct {
	word   string // starts the first leaf
	prefix string // starts the id
	head   string // in the user's own record, holds the id of the log that they write
	parse  func(line string) (Entry, error)
}

var (
	ofVersions = &series{"log", "", layout.AuditDir + "/head", parseEntry}
	ofNotes    = &series{"notes", "notes-", layout.AuditDir + "/head-notes", parseNoteEntry}
)

// Log is a log whose checkpoint has been verified.
type Log struct {
	ID      string
	Key     string // the public key that signs it
	Entries []Entry

	series     *series
	leaves     []string // the header, then the entries
	hashes     storedHashes
	checkpoint string
}

type storedHashes []tlog.Hash

func (s storedHashes) ReadHashes(indexes []int64) ([]tlog.Hash, error) {
	hashes := make([]tlog.Hash, len(indexes))
	for i, index := range indexes {
		hashes[i] = s[index]
	}
	return hashes, nil
}

func logPath(id string) string { return layout.AuditDir + "/" + id + logExt }

func parseLogPath(path string) (id string, ok bool) {
	id = strings.TrimSuffix(strings.TrimPrefix(path, layout.AuditDir+"/"), logExt)
	digits := strings.TrimPrefix(id, ofNotes.prefix)
	return id, len(digits) == 32 && strings.Trim(digits, "0123456789abcdef") == "" && logPath(id) == path
}

// begin starts a log from its first leaf. The id is the hash of that leaf, so it fixes the key.
func begin(header string) (*Log, error) {
	words := strings.Split(header, " ")
	s := ofVersions
	if words[0] == ofNotes.word {
		s = ofNotes
	}
	if len(words) != 3 || words[0] != s.word {
		return nil, errors.New("it does not start with a key")
	}
	l := &Log{series: s, ID: s.prefix + layout.Sum([]byte(header)).String()[:32], Key: words[1]}
	return l, l.addLeaf(header)
}

func (s *series) newLog(k *Key) (*Log, error) {
	return begin(s.word + " " + k.Public + " " + rand.Text())
}

func (l *Log) addLeaf(line string) error {
	hashes, err := tlog.StoredHashes(int64(len(l.leaves)), []byte(line), l.hashes)
	l.leaves, l.hashes = append(l.leaves, line), append(l.hashes, hashes...)
	return err
}

func (l *Log) tree() (tlog.Tree, error) {
	root, err := tlog.TreeHash(int64(len(l.leaves)), l.hashes)
	return tlog.Tree{N: int64(len(l.leaves)), Hash: root}, err
}

// extend adds entries and signs the result.
func (l *Log) extend(k *Key, entries []Entry) error {
	for _, e := range entries {
		if err := l.addLeaf(e.String()); err != nil {
			return err
		}
	}
	l.Entries = append(l.Entries, entries...)
	tree, err := l.tree()
	if err != nil {
		return err
	}
	signed, err := note.Sign(&note.Note{Text: fmt.Sprintf("%s%s\n%d\n%s\n", originPrefix, l.ID, tree.N, tree.Hash)}, k.signer)
	l.checkpoint = string(signed)
	return err
}

// openCheckpoint returns the tree that a checkpoint of this log vouches for.
func (l *Log) openCheckpoint(signed string) (tlog.Tree, error) {
	verifier, err := note.NewVerifier(l.Key)
	if err != nil {
		return tlog.Tree{}, fmt.Errorf("its key: %w", err)
	}
	n, err := note.Open([]byte(signed), note.VerifierList(verifier))
	if err != nil {
		return tlog.Tree{}, fmt.Errorf("its checkpoint is not signed by its key: %w", err)
	}
	lines := strings.Split(n.Text, "\n")
	if len(lines) < 3 || lines[0] != originPrefix+l.ID {
		return tlog.Tree{}, errors.New("its checkpoint is that of another log")
	}
	size, err := strconv.ParseInt(lines[1], 10, 32)
	root, hashErr := tlog.ParseHash(lines[2])
	return tlog.Tree{N: size, Hash: root}, errors.Join(err, hashErr)
}

func (l *Log) encode() []byte { return []byte(strings.Join(l.leaves, "\n") + "\n\n" + l.checkpoint) }

// parseLog reads and verifies the file of the log id.
func parseLog(id string, data []byte) (*Log, error) {
	body, checkpoint, ok := strings.Cut(string(data), "\n\n")
	lines := strings.SplitN(body, "\n", maxLeaves+1)
	if !ok || len(lines) > maxLeaves {
		return nil, errors.New("it has no checkpoint where one belongs")
	}
	l, err := begin(lines[0])
	if err != nil {
		return nil, err
	}
	if l.ID != id {
		return nil, errors.New("it is another log than its name says")
	}
	for _, line := range lines[1:] {
		e, err := l.series.parse(line)
		if err = errors.Join(err, l.addLeaf(line)); err != nil {
			return nil, err
		}
		l.Entries = append(l.Entries, e)
	}
	signed, err := l.openCheckpoint(checkpoint)
	if err != nil {
		return nil, err
	}
	if tree, err := l.tree(); err != nil || tree != signed {
		return nil, errors.New("its entries are not those that were signed")
	}
	l.checkpoint = checkpoint
	return l, nil
}

// extends reports whether l is old, or old with more entries.
func (l *Log) extends(old *Log) bool {
	return len(l.leaves) >= len(old.leaves) && slices.Equal(l.leaves[:len(old.leaves)], old.leaves)
}
