package image

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"path"
	"slices"
	"strconv"
	"strings"
	"time"

	oci "github.com/opencontainers/image-spec/specs-go/v1"

	"example.org/reprise/internal/exchange/parcel"
	"example.org/reprise/internal/repo"
)

// Role is that of the part in which an imported image keeps its own description.
const Role = "image"

// maxDocument bounds an image's configuration, and each other text that is parsed.
const maxDocument = 16 << 20

// usualPath is what container runtimes set for an image that has no PATH.
const usualPath = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"

// Image is a container image that has been checked.
type Image struct {
	Run      repo.Run // has no command if the image has none
	Warnings []string

	labels    map[string]string
	files     *parcel.Parcel
	documents map[string][]byte // by their names in the part
}

func (im *Image) warnf(format string, args ...any) {
	im.Warnings = append(im.Warnings, fmt.Sprintf(format, args...))
}

// describe makes the run that a container runtime would start, and the folders that it would make.
func (im *Image) describe(ctx context.Context, c *oci.Image) error {
	if c.OS != "" && c.OS != "linux" {
		return fmt.Errorf("it is an image for %.40q, not for Linux", c.OS)
	}
	run := &im.Run
	*run = repo.Run{Argv: slices.Concat(c.Config.Entrypoint, c.Config.Cmd), Dir: repo.String(path.Join("/", c.Config.WorkingDir)), Env: slices.Clone(c.Config.Env),
		Umask: 0o022, Started: time.Unix(0, 0).UTC(), Host: repo.Host{Hostname: "container", Arch: machineOf(c.Architecture)}}
	if len(c.Config.Entrypoint) == 1 && c.Config.Entrypoint[0] == "" { // Docker's way of taking back that of a lower image
		run.Argv = run.Argv[1:]
	}
	if c.Created != nil && c.Created.After(run.Started) {
		run.Started = c.Created.UTC().Truncate(time.Second)
	}
	im.labels = c.Config.Labels
	if strings.Contains(strings.Join(slices.Concat(run.Argv, run.Env), ""), "\x00") {
		return errors.New("its command or environment holds a NUL byte")
	}
	if err := cmp.Or(im.files.MakeDir("", "/tmp", 0o1777), im.files.MakeDir("", string(run.Dir), 0o755)); err != nil {
		return err
	}
	home, err := im.setUser(ctx, c.Config.User)
	for _, variable := range []string{"PATH=" + usualPath, "HOME=" + home} {
		name, _, _ := strings.Cut(variable, "=")
		if _, set := lookUp(run.Env, name); !set {
			run.Env = append(run.Env, variable)
		}
	}
	im.findProgram()
	return err
}

// machineOf returns what uname calls an image's architecture.
func machineOf(architecture string) string {
	for _, machine := range slices.Backward(slices.Sorted(maps.Keys(architectures))) {
		if architectures[machine] == architecture {
			return machine
		}
	}
	return architecture
}

func lookUp(env []string, name string) (value string, set bool) {
	for _, variable := range slices.Backward(env) {
		if value, set := strings.CutPrefix(variable, name+"="); set {
			return value, true
		}
	}
	return "", false
}

// findProgram searches the image's PATH, which a run of a recorded command does not.
func (im *Image) findProgram() {
	run := &im.Run
	if len(run.Argv) == 0 {
		return
	}
	run.Program = repo.String(run.Argv[0])
	if strings.Contains(run.Argv[0], "/") {
		return
	}
	dirs, _ := lookUp(run.Env, "PATH")
	for dir := range strings.SplitSeq(dirs, ":") {
		if !path.IsAbs(dir) {
			dir = string(run.Dir) + "/" + dir
		}
		if f := im.files.Resolve(dir + "/" + run.Argv[0]); f != nil && f.Mode&0o111 != 0 {
			run.Program = repo.String(dir + "/" + run.Argv[0])
			return
		}
	}
	im.warnf("its command, %.100q, is not on its PATH", run.Argv[0])
}

// text returns a small file of the image, or nothing if there is none.
func (im *Image) text(ctx context.Context, name string) (string, error) {
	f := im.files.Resolve(name)
	if f == nil {
		return "", nil
	}
	data, err := im.files.ReadAll(ctx, f, maxDocument)
	return string(data), err
}

// account returns the fields of the line of /etc/passwd or /etc/group that has a name or a number, or nil.
func account(table, who string) []string {
	for line := range strings.Lines(table) {
		if fields := strings.Split(strings.TrimSpace(line), ":"); len(fields) > 2 && (fields[0] == who || fields[2] == who) {
			return append(fields, make([]string, 7)...)
		}
	}
	return nil
}

// setUser takes USER or USER:GROUP, each a name or a number, and returns that user's home.
func (im *Image) setUser(ctx context.Context, given string) (home string, err error) {
	user, group, _ := strings.Cut(given, ":")
	uid, gid, home := "0", "0", "/root"
	if user != "" && user != "root" && user != "0" {
		passwd, err := im.text(ctx, "/etc/passwd")
		if err != nil {
			return "", err
		}
		uid, home = user, "/"
		if a := account(passwd, user); a != nil {
			uid, gid, home = a[2], a[3], cmp.Or(a[5], home)
		}
	}
	gid = cmp.Or(group, gid)
	if _, notNumber := strconv.Atoi(gid); notNumber != nil && gid != "root" {
		groups, err := im.text(ctx, "/etc/group")
		if err != nil {
			return "", err
		}
		if a := account(groups, gid); a != nil {
			gid = a[2]
		}
	}
	im.Run.UID, im.Run.GID = im.number(uid), im.number(gid)
	return home, nil
}

func (im *Image) number(id string) uint32 {
	n, err := strconv.ParseUint(id, 10, 31)
	if err != nil && id != "root" {
		im.warnf("it runs as %.100q, a user that it does not define, so root is used instead", id)
		return 0
	}
	return uint32(n)
}

// Store puts the image's files into an archive. With the image's own date, importing it again gives the same id.
func (im *Image) Store(ctx context.Context, w *repo.Writer) (*repo.Package, error) {
	err := im.files.Store(ctx, w, im.files.Files)
	if err != nil {
		return nil, err
	}
	p := &repo.Package{Created: im.Run.Started, Description: repo.String(im.labels[oci.AnnotationDescription]), Runs: []repo.Run{im.Run}, Parts: []repo.Part{{Role: Role}}}
	p.Inputs, err = w.PutTree(im.files.Root)
	if err != nil {
		return nil, err
	}
	date := repo.TimeOf(p.Created)
	part := &repo.Node{Entry: repo.Entry{Type: repo.TypeDir, Mode: 0o755, MTime: date}}
	for _, name := range slices.Sorted(maps.Keys(im.documents)) {
		content, err := w.Put(ctx, bytes.NewReader(im.documents[name]))
		if err != nil {
			return nil, err
		}
		part.Children = append(part.Children, &repo.Node{Entry: repo.Entry{Name: repo.String(name), Type: repo.TypeFile, Mode: 0o644, MTime: date, Content: content}})
	}
	p.Parts[0].Tree, err = w.PutTree(part)
	return p, err
}
