package software

import (
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/cespare/xxhash/v2"
	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/atomicfile"
)

// A cache file holds four little-endian 64-bit numbers (a checksum of all that
// follows it, the format, the database's state and the table's length), then
// the table, then the packages, one to a line.
const (
	cacheFormat = 1
	headerSize  = 32

	// Hosts that share a home directory share the cache. Spreading states over a
	// few files lets them coexist and leaves nothing to clean up.
	cacheFiles = 8
)

// loadIndex returns m's index from the cache, or else builds and caches it.
func loadIndex(m manager, cacheDir string) (*index, error) {
	// Taken first, so that an index built during an upgrade is stale at once.
	state := m.state()
	path := filepath.Join(cacheDir, fmt.Sprintf("%s-%d.index", m.name(), state%cacheFiles))
	if cacheDir != "" {
		if x := readIndex(path, m.name(), state); x != nil {
			return x, nil
		}
	}
	listings, err := m.listings()
	if err != nil {
		return nil, err
	}
	x, err := buildIndex(m.name(), listings)
	if err == nil && cacheDir != "" {
		_ = writeIndex(path, x, state) // the cache only saves time
	}
	return x, err
}

// readIndex returns nil if the file is missing, damaged or of another state.
func readIndex(path, manager string, state uint64) *index {
	data, err := os.ReadFile(path)
	if err != nil || len(data) < headerSize {
		return nil
	}
	field := func(i int) uint64 { return binary.LittleEndian.Uint64(data[8*i:]) }
	body, size := data[headerSize:], field(3)
	if field(1) != cacheFormat || field(2) != state || size > uint64(len(body)) || field(0) != xxhash.Sum64(data[8:]) {
		return nil
	}
	return &index{manager: manager, table: body[:size], packages: strings.Split(string(body[size:]), "\n")}
}

// writeIndex replaces the file atomically. It does not sync: the checksum
// catches what a power cut leaves.
func writeIndex(path string, x *index, state uint64) error {
	packages := strings.Join(x.packages, "\n")
	data := make([]byte, 8, headerSize+len(x.table)+len(packages))
	for _, field := range []uint64{cacheFormat, state, uint64(len(x.table))} {
		data = binary.LittleEndian.AppendUint64(data, field)
	}
	data = append(append(data, x.table...), packages...)
	binary.LittleEndian.PutUint64(data, xxhash.Sum64(data[8:]))
	return atomicfile.Write(path, data, atomicfile.Options{Mode: atomicfile.Private})
}

// stateOf sums up the named entries of dir. Empty files count as absent,
// because merely reading an SQLite database can recreate its empty log.
func stateOf(dir string, names ...string) uint64 {
	var state []byte
	for _, name := range names {
		var st unix.Stat_t
		if unix.Stat(filepath.Join(dir, name), &st) != nil || st.Size == 0 && st.Mode&unix.S_IFMT == unix.S_IFREG {
			continue
		}
		state = fmt.Appendln(state, name, st.Ino, st.Size, st.Mtim.Nano(), st.Ctim.Nano())
	}
	return xxhash.Sum64(state)
}
