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

	"example.org/reprise/internal/exchange/parcel"
	"example.org/reprise/internal/preserve/audit"
	"example.org/reprise/internal/preserve/meta"
	"example.org/reprise/internal/repo"
)

// ImportOptions change what is accepted.
type ImportOptions struct {
	MaxSize int64       // see parcel.Options
	Plain   bool        // take the files of a bag or crate as they are, even if it holds a package
	Image   string      // the tag of the one that is meant, among several container images
	Read    func(int64) // told of bytes as they are checked; may be nil
}

// Input is an input that has passed its checks.
type Input struct {
	Format   string
	Name     repo.Name // what it is called, unless the user says otherwise; may be empty
	ID       repo.Hash // if it is one of our own packages
	Token    []byte    // that has been verified; may be nil
	Proven   audit.Proven
	Fields   meta.Fields // what it says of itself
	Warnings []string

	options ImportOptions
	copy    func(context.Context, *repo.Writer) error // for one of our own
	build   func(context.Context, *repo.Writer) (*repo.Package, error)
	close   []func()
}

func newInput(name repo.Name, o ImportOptions) *Input {
	if o.Read == nil {
		o.Read = func(int64) {}
	}
	return &Input{Name: name, options: o}
}

// Open reads and checks the input at path. The caller closes it.
func Open(ctx context.Context, path string, o ImportOptions) (*Input, error) {
	in := newInput(nameOf(path), o)
	err := in.asFile(ctx, path)
	if errors.Is(err, errOtherFormat) {
		err = in.asParcel(ctx, path)
	}
	return in.checked(path, err)
}

// OpenBag is [Open] for the bytes of a tar or zip file that has to hold a bag. Messages call it what.
func OpenBag(ctx context.Context, what string, r io.ReaderAt, size int64, o ImportOptions) (*Input, error) {
	p, err := parcel.OpenPacked(ctx, what, r, size, parcel.Options{MaxSize: o.MaxSize})
	if err != nil {
		return nil, err
	}
	in := newInput(repo.Name{}, o)
	in.onClose(p.Close)
	return in.checked(what, in.openBag(ctx, p))
}

// checked ends the opening of an input, which has come as far as err.
func (in *Input) checked(path string, err error) (*Input, error) {
	if err == nil {
		err = in.verifyToken(path)
	}
	if err != nil {
		in.Close()
		return nil, err
	}
	return in, nil
}

func (in *Input) onClose(fn func()) { in.close = append(in.close, fn) }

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

// sourceFile is an input that is a regular file.
type sourceFile struct {
	*os.File
	size int64
}

var errOtherFormat = errors.New("it is of another format")

func (in *Input) asFile(ctx context.Context, path string) error {
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() {
		return errOtherFormat // the other readers say what is wrong
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	in.onClose(func() { file.Close() })
	for _, f := range formats {
		if f.openFile == nil {
			continue
		}
		in.Format = f.Name
		if err := f.openFile(in, ctx, sourceFile{file, info.Size()}); !errors.Is(err, errOtherFormat) {
			return err
		}
	}
	return errOtherFormat
}

func (in *Input) asParcel(ctx context.Context, path string) error {
	nouns := anyOf(func(f *Format) string { return f.noun })
	// Only ReproZip has reason to put files behind links, and a bag that has any link is invalid.
	p, err := parcel.Open(ctx, path, parcel.Options{MaxSize: in.options.MaxSize, FollowLinks: true})
	if errors.Is(err, parcel.ErrUnknown) {
		return fmt.Errorf("%s is not %s, or it is cut short; `reprise add` keeps any file", path, nouns)
	} else if err != nil {
		return err
	}
	in.onClose(p.Close)
	for _, f := range formats {
		if f.holds != nil && f.holds(p) {
			in.Format = f.Name
			return f.openParcel(in, ctx, p)
		}
	}
	markers := anyOf(func(f *Format) string { return f.marker })
	return fmt.Errorf("%s is not %s: it has no %s at its top. `reprise add` keeps any folder or file", path, nouns, markers)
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
