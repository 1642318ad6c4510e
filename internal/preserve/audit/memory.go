package audit

import (
	"context"
	"os"
	"path/filepath"

	"example.org/reprise/internal/host/atomicfile"
	"example.org/reprise/internal/preserve/config"
	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/storage"
	"example.org/reprise/internal/storage/infolder"
	"example.org/reprise/internal/storage/layout"
)

// Memory is the name of the witness that every user has: copies of the logs
// that they have seen in an archive, kept with their settings.
const Memory = "your own record"

func memoryOf(dir string) *copies.Site {
	return copies.Open(config.Replica{Name: Memory, URL: config.StateDir(dir)})
}

// remember does not sync: a copy that a crash spoils only counts as none.
func remember(memory *copies.Site, rel string, data []byte) error {
	return atomicfile.Write(filepath.Join(memory.URL, rel), data, atomicfile.Options{Mode: atomicfile.Private})
}

// Retire puts away the user's record of an earlier archive in dir, where they are making a new one.
func Retire(dir string) error {
	s := infolder.New(config.StateDir(dir))
	if _, err := os.Stat(s.Path(layout.AuditDir)); err != nil {
		return nil //nolint:nilerr // there is none
	}
	return storage.SetAside(context.Background(), s, layout.AuditDir)
}
