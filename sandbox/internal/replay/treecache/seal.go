package treecache

import (
	"encoding/json"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/atomicfile"
)

// trustFor is how long after its bytes were read a copy is checked by its
// fingerprint alone. That shows any change made through the file system, but
// not the decay of a disk. Reading every byte for every run would double the
// time of a run that does little but read.
const trustFor = 10 * time.Minute

// seal describes a copy as it was when every byte had just been verified.
type seal struct {
	Fingerprint uint64    `json:"fingerprint,string"`
	Content     uint64    `json:"content,string"`
	Read        time.Time `json:"read"` // when Content was last seen to hold
}

func (c *Copy) sealPath() string { return filepath.Join(c.folder.Path, "seal.json") }

func (c *Copy) readSeal() (s seal, ok bool) {
	data, err := os.ReadFile(c.sealPath())
	return s, err == nil && json.Unmarshal(data, &s) == nil
}

func (c *Copy) writeSeal(s seal) error {
	s.Read = time.Now()
	data, err := json.Marshal(s)
	if err != nil {
		return err
	}
	return atomicfile.Write(c.sealPath(), data, atomicfile.Options{Mode: atomicfile.Private})
}

// seal is the last step in making a copy.
func (c *Copy) seal() error {
	dir, err := os.Open(c.folder.Path)
	if err != nil {
		return err
	}
	defer dir.Close()
	// After a power cut a file could have its size and times but not its bytes.
	if err := unix.Syncfs(int(dir.Fd())); err != nil {
		return err
	}
	return c.writeSeal(seal{Fingerprint: fingerprint(c.Root), Content: contentSum(c.Root)})
}

// isTrusted reports whether the copy was read lately and is unchanged since.
func (c *Copy) isTrusted() bool {
	s, ok := c.readSeal()
	age := time.Since(s.Read)
	return ok && age >= 0 && age < trustFor && fingerprint(c.Root) == s.Fingerprint
}

// recheck reads all of the copy, and renews its seal if it is sound. The
// fingerprint may have changed harmlessly, as when another copy links to a file.
func (c *Copy) recheck() bool {
	s, ok := c.readSeal()
	if !ok {
		return false
	}
	s.Fingerprint = fingerprint(c.Root) // first, so that a change during the reading breaks the seal
	if contentSum(c.Root) != s.Content {
		return false
	}
	_ = c.writeSeal(s) // or the next run reads it again
	return true
}
