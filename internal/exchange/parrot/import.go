package parrot

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"
	"sync"

	"example.org/reprise/internal/exchange/parcel"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/text/textfile"
)

const (
	envFile = "env_list"
	// maxEnvironment is above what the kernel passes to a program.
	maxEnvironment = 8 << 20
)

// ownFiles lie at the top of a package, and are no part of its root file system.
var ownFiles = []repo.String{envFile, "common-mountlist", "special_files", "mountlist"}

// Package is a Parrot package that has been checked.
type Package struct {
	// Run has the environment and working directory. A package holds no command.
	Run repo.Run

	parcel *parcel.Parcel
	prefix string
}

// Holds reports whether p is a Parrot package.
func Holds(p *parcel.Parcel) bool {
	prefix, found := p.Find(envFile)
	return found && p.File(prefix+envFile) != nil
}

// Open reads and checks the package in p, which must stay open.
func Open(ctx context.Context, p *parcel.Parcel) (*Package, error) {
	prefix, _ := p.Find(envFile)
	list := p.File(prefix + envFile)
	data, err := p.ReadAll(ctx, list, maxEnvironment)
	if err != nil {
		return nil, err
	}
	env, dir, err := parseEnvironment(data)
	if err == nil {
		err = p.MakeDir(strings.TrimSuffix(prefix, "/"), dir, 0o755)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %s: %w", p.Name, envFile, err)
	}
	run := repo.Run{Env: env, Dir: repo.String(dir), Umask: 0o022, UID: list.UID, GID: list.GID,
		Started: list.MTime.Time().UTC(), Host: repo.Host{Hostname: "parrot"}}
	return &Package{run, p, prefix}, nil
}

// parseEnvironment reads variables that are separated by NULs, or in older packages by line ends.
func parseEnvironment(data []byte) (env []string, dir string, err error) {
	text, separator := string(data), "\x00"
	if wide := bytes.HasPrefix(data, []byte("\xff\xfe")) || bytes.HasPrefix(data, []byte("\xfe\xff")); wide || !strings.Contains(text, separator) {
		// An editor may have saved it. Values that are no Unicode stay as they are.
		if decoded, err := textfile.Decode(envFile, data, maxEnvironment); err == nil {
			text = decoded
		} else if wide {
			return nil, "", err
		}
		separator = "\n"
	}
	var variables [][]string
	for item := range strings.SplitSeq(strings.TrimRight(text, "\r\n\x00"), separator) {
		name, _, isVariable := strings.Cut(item, "=")
		switch {
		case isVariable && name != "" && (separator != "\n" || !strings.ContainsAny(name, " \t")):
			variables = append(variables, []string{item})
		case separator == "\n" && len(variables) > 0:
			variables[len(variables)-1] = append(variables[len(variables)-1], item) // a value of several lines
		case strings.TrimSpace(item) != "":
			return nil, "", fmt.Errorf("%.80q is not NAME=VALUE", item)
		}
	}
	places := map[string]int{}
	dir = "/"
	for _, lines := range variables {
		variable := strings.Join(lines, "\n")
		name, value, _ := strings.Cut(variable, "=")
		if name == "PWD" {
			dir = value
		}
		if i, again := places[name]; again {
			env[i] = variable
		} else {
			places[name], env = len(env), append(env, variable)
		}
	}
	if !path.IsAbs(dir) {
		return nil, "", fmt.Errorf("PWD is %.200q, which is not an absolute path", dir)
	}
	return env, dir, nil
}

// Store puts the package's files into an archive. Parrot's own are kept as a part.
func (p *Package) Store(ctx context.Context, w *repo.Writer) (*repo.Package, error) {
	files, err := p.withContent(ctx)
	if err == nil {
		err = p.parcel.Store(ctx, w, files)
	}
	if err != nil {
		return nil, err
	}
	root := *p.parcel.Lookup(strings.TrimSuffix(p.prefix, "/"))
	own := repo.Node{Entry: root.Entry}
	root.Children = slices.DeleteFunc(slices.Clone(root.Children), func(n *repo.Node) bool {
		isOwn := n.Type == repo.TypeFile && slices.Contains(ownFiles, n.Name)
		if isOwn {
			own.Children = append(own.Children, n)
		}
		return isOwn
	})
	root.Walk("/", func(_ string, n *repo.Node) { n.Partial = n.Type == repo.TypeDir })
	pkg := &repo.Package{Created: p.Run.Started, Runs: []repo.Run{p.Run}, Parts: []repo.Part{{Role: "parrot"}}}
	pkg.Inputs, err = w.PutTree(&root)
	if err != nil {
		return nil, err
	}
	pkg.Parts[0].Tree, err = w.PutTree(&own)
	return pkg, err
}

// withContent returns the files that are not stubs. A stub is all hole, which packing turns into zeros.
func (p *Package) withContent(ctx context.Context) ([]*parcel.File, error) {
	files, stubs := p.parcel.Below(p.prefix), map[*parcel.File]bool{}
	var err error
	if p.parcel.Packed {
		var mu sync.Mutex
		err = p.parcel.Read(ctx, files, func(same []*parcel.File, r io.Reader) error {
			zeros, err := allZeros(r)
			mu.Lock()
			defer mu.Unlock()
			for _, f := range same {
				stubs[f] = zeros
			}
			return err
		})
	}
	return slices.DeleteFunc(files, func(f *parcel.File) bool {
		isStub := f.Size > 0 && (stubs[f] || f.Sparse != nil && f.Sparse.Blocks == 0)
		if isStub {
			f.Sparse = nil // the file that it stands for had blocks
		}
		return isStub
	}), err
}

func allZeros(r io.Reader) (bool, error) {
	buf := make([]byte, 8<<10)
	for {
		n, err := r.Read(buf)
		switch {
		case bytes.Count(buf[:n], []byte{0}) < n:
			return false, nil
		case err == io.EOF:
			return true, nil
		case err != nil:
			return false, err
		}
	}
}
