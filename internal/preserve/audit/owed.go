package audit

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/layout"
)

// A removal is how a full disk gets room, so its entry may have to wait for gc. Meanwhile
// an empty file in the user's own record, which needs no room, says that it is theirs.

func owedPath(n repo.Name) string {
	return layout.AuditDir + "/owed-" + layout.Sum([]byte(n.String())).String()
}

func owe(place string, versions []repo.Version) error {
	for _, v := range versions {
		path := filepath.Join(memoryOf(place).URL, owedPath(v.Name))
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			return err
		}
		if err := os.WriteFile(path, nil, 0o600); err != nil {
			return err
		}
	}
	return nil
}

// owed returns the versions that the user has removed, and has had no room to say so.
func (e *Evidence) owed() (names []repo.Name) {
	for name, n := range e.Here.Names {
		if n.Removed && e.memory.others[owedPath(name)] {
			names = append(names, name)
		}
	}
	slices.SortFunc(names, repo.Name.Compare)
	return names
}

// payOwed enters those removals.
func (e *Evidence) payOwed(ctx context.Context) error {
	var versions []repo.Version
	for _, name := range e.owed() {
		v, _ := e.all[name].Version()
		v.Name = name
		versions = append(versions, v)
	}
	if len(versions) == 0 {
		return nil
	}
	if err := Enter(ctx, e.Here.Site, Remove, versions...); err != nil {
		return fmt.Errorf("the removal of %s is not in the audit log yet: %w", versions[0].Name, err)
	}
	for _, v := range versions {
		delete(e.memory.others, owedPath(v.Name))
		_ = os.Remove(filepath.Join(e.memory.URL, owedPath(v.Name))) // else it is only entered twice
	}
	_ = e.Here.RefreshCatalog(ctx) // the removal could not; a scrub also does
	return e.hearAgain(ctx)
}
