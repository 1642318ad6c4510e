package filecache

import (
	"bytes"
	"encoding/binary"
	"maps"
	"os"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/atomicfile"
)

// trustFor is how long after its bytes were read a copy is checked by its seal alone.
// That shows any change made through the file system, but not the decay of a disk.
const trustFor = 10 * time.Minute

// seal describes a copy as it was when every byte had just been verified.
type seal struct {
	Key         key
	Ino         uint64
	Size, Ctime int64
	Read        int64 // when, in seconds since 1970
}

func (c *Cache) seal(k key, st *unix.Stat_t) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.seals[k], c.changed = seal{Key: k, Ino: st.Ino, Size: st.Size, Ctime: st.Ctim.Nano(), Read: time.Now().Unix()}, true
}

func (c *Cache) unseal(k key) {
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.seals, k)
}

func (c *Cache) freshSeal(k key) (seal, bool) {
	c.mu.Lock()
	s, ok := c.seals[k]
	c.mu.Unlock()
	age := time.Since(time.Unix(s.Read, 0))
	return s, ok && age >= 0 && age < trustFor
}

func (s seal) fits(st *unix.Stat_t) bool {
	return st.Ino == s.Ino && st.Size == s.Size && st.Ctim.Nano() == s.Ctime
}

// The file of seals starts with the id of this boot. Copies are not synced, so
// after a power cut one could have its size and times but not its bytes.
func bootID() []byte {
	id, _ := os.ReadFile("/proc/sys/kernel/random/boot_id") // then no seal is believed
	return id
}

func (c *Cache) sealsPath() string { return c.folder.Path + "/seals" }

func (c *Cache) readSeals() map[key]seal {
	data, _ := os.ReadFile(c.sealsPath()) // then every copy is hashed
	boot := bootID()
	data, sameBoot := bytes.CutPrefix(data, boot)
	list := make([]seal, len(data)/binary.Size(seal{}))
	if _, err := binary.Decode(data, binary.LittleEndian, list); err != nil || !sameBoot || len(boot) == 0 {
		list = nil
	}
	seals := make(map[key]seal, len(list))
	for _, s := range list {
		seals[s.Key] = s
	}
	return seals
}

// writeSeals may undo the work of a run that ends at the same time, which only costs the next some hashing.
func (c *Cache) writeSeals() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.changed {
		return
	}
	if data, err := binary.Append(bootID(), binary.LittleEndian, slices.Collect(maps.Values(c.seals))); err == nil {
		_ = atomicfile.Write(c.sealsPath(), data, atomicfile.Options{Mode: atomicfile.Private}) // as above
	}
}
