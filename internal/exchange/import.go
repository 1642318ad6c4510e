package exchange

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"example.org/reprise/internal/exchange/bagit"
	"example.org/reprise/internal/exchange/bundle"
	"example.org/reprise/internal/exchange/parcel"
	"example.org/reprise/internal/exchange/parrot"
	"example.org/reprise/internal/exchange/rpz"
	"example.org/reprise/internal/preserve/audit"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/text/secret"
)

// Kind is what an input is.
type Kind string

// The kinds.
const (
	Bag      Kind = "bagit"
	Bundle   Kind = "bundle"
	ReproZip Kind = "reprozip"
	Parrot   Kind = "parrot"
)

// ImportOptions change what is accepted.
type ImportOptions struct {
	MaxSize int64       // see parcel.Options
	Plain   bool        // take a bag's files as they are, even if it holds a package
	Read    func(int64) // told of bytes as they are checked
}

// Input is an input that has passed its checks.
type Input struct {
	Kind     Kind
	Name     repo.Name // what it is called, unless the user says otherwise; may be empty
	ID       repo.Hash // if it is one of our own packages
	Token    []byte    // that has been verified; may be nil
	Proven   audit.Proven
	Warnings []string

	copy  func(context.Context, *repo.Writer) error // for one of our own
	build func(context.Context, *repo.Writer) (*repo.Package, error)
	close []func()
}

// Open reads and checks the input at path. The caller closes it.
func Open(ctx context.Context, path string, o ImportOptions) (*Input, error) {
	in := &Input{Name: nameOf(path)}
	err := in.openBundle(ctx, path, o)
	if errors.Is(err, bundle.ErrNotBundle) {
		err = in.openParcel(ctx, path, o)
	}
	if err == nil {
		err = in.verifyToken(path)
	}
	if err != nil {
		in.Close()
		return nil, err
	}
	return in, nil
}

// OpenBag is [Open] for the bytes of a tar or zip file that has to hold a bag. Messages call it what.
func OpenBag(ctx context.Context, what string, r io.ReaderAt, size int64, o ImportOptions) (*Input, error) {
	p, err := parcel.OpenPacked(ctx, what, r, size, parcel.Options{MaxSize: o.MaxSize})
	if err != nil {
		return nil, err
	}
	in := &Input{close: []func(){p.Close}}
	if err = in.openBag(ctx, p, o); err == nil {
		err = in.verifyToken(what)
	}
	if err != nil {
		in.Close()
		return nil, err
	}
	return in, nil
}

// Close releases the input.
func (in *Input) Close() {
	for _, fn := range slices.Backward(in.close) {
		fn()
	}
}

var notInNames = regexp.MustCompile(`[^A-Za-z0-9._+-]+`)

// nameOf makes a name of a path, if it can.
func nameOf(path string) repo.Name {
	if abs, err := filepath.Abs(path); err == nil {
		path = abs
	}
	n, _ := repo.ParseNewName(strings.Trim(notInNames.ReplaceAllString(parcel.Stem(path), "-"), ".-"), "data")
	return n
}

func (in *Input) openBundle(ctx context.Context, path string, o ImportOptions) error {
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() {
		return bundle.ErrNotBundle // the other readers say what is wrong
	}
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	in.close = append(in.close, func() { f.Close() })
	b, err := bundle.Open(path, f, info.Size())
	if errors.Is(err, bundle.ErrNotBundle) && bundle.IsCutShort(f) {
		return fmt.Errorf("the bundle %s is cut short: copy or download it again", path)
	} else if err != nil {
		return err
	}
	in.Kind, in.Name, in.ID, in.copy = Bundle, b.Version.Name.Newest(), b.Version.ID, b.Store
	in.Token, err = b.Token()
	if err != nil {
		return fmt.Errorf("the token in %s: %w", path, err)
	}
	return b.Verify(ctx, o.MaxSize, o.Read)
}

const kinds = "a BagIt bag, a bundle, a ReproZip pack or a Parrot package"

func (in *Input) openParcel(ctx context.Context, path string, o ImportOptions) error {
	// Only ReproZip has reason to put files behind links, and a bag that has any link is invalid.
	p, err := parcel.Open(ctx, path, parcel.Options{MaxSize: o.MaxSize, FollowLinks: true})
	if errors.Is(err, parcel.ErrUnknown) {
		return fmt.Errorf("%s is not %s, or it is cut short; `reprise add` keeps any file", path, kinds)
	} else if err != nil {
		return err
	}
	in.close = append(in.close, p.Close)
	switch {
	case rpz.Holds(p):
		pack, err := rpz.Open(ctx, p)
		if err == nil {
			in.Kind, in.build = ReproZip, pack.Store
			in.warnOf(pack.Runs...)
		}
		return err
	case bagit.Holds(p):
		return in.openBag(ctx, p, o)
	case parrot.Holds(p):
		pkg, err := parrot.Open(ctx, p)
		if err == nil {
			in.Kind, in.build = Parrot, pkg.Store
			in.warnOf(pkg.Run)
		}
		return err
	}
	return fmt.Errorf("%s is not %s: it has no bagit.txt, METADATA/version or env_list at its top. `reprise add` keeps any folder or file", path, kinds)
}

func (in *Input) openBag(ctx context.Context, p *parcel.Parcel, o ImportOptions) error {
	b, err := bagit.Validate(ctx, p, o.Read)
	if err != nil {
		return err
	}
	in.Kind, in.Warnings, in.close = Bag, b.Warnings, append(in.close, b.Close)
	in.build = b.StorePlain
	if !b.Valid || o.Plain || !b.IsPackage() {
		return b.Err()
	}
	pkg, err := b.Package(ctx)
	if err != nil {
		return err
	}
	in.ID, in.Token, in.copy = pkg.ID, pkg.Token, pkg.Store
	if n, err := repo.ParseName(pkg.Name); err == nil && n.Collection != "" {
		in.Name = n.Newest()
	}
	return nil
}

func (in *Input) warnOf(runs ...repo.Run) {
	var secrets []string
	for _, run := range runs {
		for _, c := range run.Caveats {
			in.Warnings = append(in.Warnings, c.String())
		}
		for _, variable := range run.Env {
			if name, value, _ := strings.Cut(variable, "="); secret.Variable(name, value) {
				secrets = append(secrets, name)
			}
		}
	}
	slices.Sort(secrets)
	if len(secrets) > 0 {
		in.Warnings = append(in.Warnings, "these variables look like secrets, and import keeps all that it is given: "+strings.Join(slices.Compact(secrets), ", "))
	}
}

func (in *Input) verifyToken(path string) (err error) {
	if in.Token != nil {
		in.Proven, err = audit.VerifyFor(in.Token, in.ID)
		if err != nil {
			return fmt.Errorf("the audit token in %s proves nothing, so the package may have been changed: %w", path, err)
		}
	}
	return nil
}
