package image

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"
	"time"

	oci "github.com/opencontainers/image-spec/specs-go/v1"

	"example.org/reprise/internal/exchange/parcel"
)

// What Apptainer keeps within an image.
const (
	envDir     = ".singularity.d/env/"
	labelsFile = "/.singularity.d/labels.json"
	runScript  = "/.singularity.d/runscript"
	// runAction and execAction run the scripts in envDir, and then runScript or the command that they are given.
	runAction  = "/.singularity.d/actions/run"
	execAction = "/.singularity.d/actions/exec"
)

// ownScripts are those that Apptainer puts in envDir for features of its own runtime.
var ownScripts = []string{"01-base.sh", "94-appsbase.sh", "95-apps.sh", "99-base.sh", "99-runtimevars.sh"}

// OpenSIF checks the image of Apptainer or Singularity in r, which must stay open. maxSize is as in package parcel.
func OpenSIF(ctx context.Context, name string, r io.ReaderAt, size, maxSize int64) (*Image, error) {
	f, err := readSIF(r, size)
	if errors.Is(err, ErrNotSIF) {
		return nil, err
	}
	var root *sifObject
	if err == nil {
		root, err = f.root()
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	im := &Image{documents: map[string][]byte{}}
	im.files, err = parcel.OpenSquashFS(ctx, name, f.open(root), parcel.Options{MaxSize: maxSize})
	if err != nil {
		return nil, err
	}
	if f.partition(roleOverlay) != nil {
		im.warnf("it has a writable overlay, whose changes are left out")
	}
	c := &oci.Image{Created: new(time.Unix(min(f.Created, 1<<37), 0)), Platform: oci.Platform{Architecture: sifArchitectures[string(root.Architecture[:])]}}
	if err := im.configureSIF(ctx, f, &c.Config); err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	if err := im.describe(ctx, c); err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return im, nil
}

// configureSIF finds out what `apptainer run` would do, without running any of the image's scripts.
func (im *Image) configureSIF(ctx context.Context, f *sifFile, c *oci.ImageConfig) error {
	definition, err := f.document(typeDefinition, "")
	if err != nil {
		return err
	}
	if definition != nil {
		im.documents["definition.def"] = definition
	}
	converted, err := f.document(typeJSON, "oci-config.json")
	if err != nil {
		return err
	}
	if converted != nil {
		im.documents["oci-config.json"] = converted
		_ = json.Unmarshal(converted, c) // the scripts say most of it again
	}
	c.User, c.Env = "", []string{"PATH=" + usualPath}
	labels, err := im.text(ctx, labelsFile)
	if err != nil {
		return err
	}
	_ = json.Unmarshal([]byte(labels), &c.Labels) // they are only for people
	return im.chooseCommand(ctx, c)
}

func (im *Image) chooseCommand(ctx context.Context, c *oci.ImageConfig) error {
	script, err := im.text(ctx, runScript)
	if err != nil {
		return err
	}
	env, unread, err := im.environment(ctx, c.Env)
	switch {
	case err != nil:
		return err
	case unread != "":
		c.Entrypoint, c.Cmd = []string{runAction}, nil
		im.warnf("only a shell can tell what /%s sets; to have that for another command, put %s before it", unread, execAction)
		return nil
	case strings.HasPrefix(script, "#!/bin/sh\nOCI_ENTRYPOINT=") && len(c.Entrypoint)+len(c.Cmd) > 0:
		// It only starts the command of the image that this one was made of, which may have no shell.
	case script == "":
		c.Entrypoint, c.Cmd = nil, nil
	default:
		c.Entrypoint, c.Cmd = []string{runScript}, nil
	}
	c.Env = env
	return nil
}

// environment returns what the image's scripts make of env, or the first script that does more than set variables.
func (im *Image) environment(ctx context.Context, env []string) (_ []string, unread string, err error) {
	var scripts []string
	for _, f := range im.files.Below(envDir) {
		if path.Dir(f.Path)+"/" == envDir && path.Ext(f.Path) == ".sh" && !slices.Contains(ownScripts, path.Base(f.Path)) {
			scripts = append(scripts, f.Path)
		}
	}
	slices.Sort(scripts)
	sh := newShell(env)
	for _, name := range scripts {
		text, err := im.text(ctx, name)
		if err != nil {
			return nil, "", err
		}
		if !sh.source(text) {
			return nil, name, nil
		}
	}
	return sh.environ(), "", nil
}
