package audit

import (
	"context"
	"fmt"
	"os"

	"example.org/reprise/internal/host/xdg"
	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage"
)

// Open is [repo.Open] for an archive that signs each version that it names or
// removes into the user's log. It tells warn when that fails.
func Open(place string, warn func(string)) (*repo.Archive, error) {
	ar, err := repo.Open(place)
	if err != nil {
		return nil, err
	}
	return Signing(ar, warn), nil
}

// Signing returns a view of ar that signs as [Open] does, and tells only this warn of failures.
func Signing(ar *repo.Archive, warn func(string)) *repo.Archive {
	return ar.WithJournal(journal{ar, warn})
}

type journal struct {
	archive *repo.Archive
	warn    func(string)
}

func (j journal) Starting() {
	// Made after a recorded run, for the key, it would be a change that a further run of that package refuses.
	_ = os.MkdirAll(xdg.Config(), 0o700)
	if copies.Unborn(j.archive) {
		_ = Retire(j.archive.Dir()) // else the user is later told of an archive that is gone
	}
}

func (j journal) Named(v repo.Version) {
	if err := j.enter(Add, v); err != nil {
		j.warn(fmt.Sprintf("%s is not in the audit log yet: %v. `reprise audit` enters it", v.Name, err))
	}
}

func (j journal) Removing(versions []repo.Version) {
	err := j.enter(Remove, versions...)
	// A server may have no word for a full disk.
	if (storage.Full(err) || err != nil && !j.archive.Local()) && owe(j.archive.Dir(), versions) == nil {
		j.warn(fmt.Sprintf("the removal will enter the audit log after `reprise gc`: %v", err))
	} else if err != nil {
		j.warn(fmt.Sprintf("the removal is not in the audit log: %v. `reprise audit accept %s` enters it", err, versions[0].Name))
	}
}

// enter takes no context: the caller's giving up must not part a name from its entry.
func (j journal) enter(verb Verb, versions ...repo.Version) error {
	here := copies.Own(j.archive.Dir())
	defer here.Close()
	return Enter(context.Background(), here, verb, versions...)
}
