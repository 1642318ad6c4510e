package layout

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"strings"
	"time"
)

// ErrDamaged is what every [DamageError] is.
var ErrDamaged = errors.New("the archive is damaged")

// DamageError says that an object is missing or does not hold what its name promises.
type DamageError struct {
	Hash  Hash
	Cause error
}

// Is is for errors.Is.
func (*DamageError) Is(target error) bool { return target == ErrDamaged }

// Missing reports whether the object's file is gone, as opposed to corrupt.
func (e *DamageError) Missing() bool { return errors.Is(e.Cause, fs.ErrNotExist) }

func (e *DamageError) Error() string {
	if e.Missing() {
		return fmt.Sprintf("object %s is missing from the archive", e.Hash.Short())
	}
	return fmt.Sprintf("object %s is damaged: %v", e.Hash.Short(), e.Cause)
}

// AsidePath returns a new place in the damaged folder for the file rel of an archive.
func AsidePath(rel string) string {
	if h, ok := ParseObjectPath(rel); ok {
		rel = h.String() + objectExt
	}
	ext := filepath.Ext(rel)
	return fmt.Sprintf("%s/%s.%d%s", DamagedDir, strings.TrimSuffix(rel, ext), time.Now().UnixNano(), ext)
}
