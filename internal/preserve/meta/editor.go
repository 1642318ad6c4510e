package meta

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"time"

	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/text/textfile"
)

// EditByHand opens the metadata of n in the user's editor, and keeps what they save.
func EditByHand(ctx context.Context, at *copies.Site, n repo.Name, author string) (*Record, error) {
	old, err := Get(ctx, at, n)
	if err != nil {
		return nil, err
	}
	f, err := os.CreateTemp("", "reprise-meta-*.txt")
	if err != nil {
		return nil, err
	}
	_, err = f.WriteString(old.form())
	if err = errors.Join(err, f.Close()); err == nil {
		err = runEditor(ctx, f.Name())
	}
	if err != nil {
		return nil, errors.Join(err, os.Remove(f.Name()))
	}
	fields, err := readFields(f.Name(), old.Fields)
	var r *Record
	if err == nil {
		r, err = Put(ctx, at, n, Edit{Author: author, Base: old.Tag, Change: func(Fields) Fields { return fields }})
	}
	if err != nil {
		return nil, fmt.Errorf("%w. What you typed is in %s", err, f.Name())
	}
	return r, os.Remove(f.Name())
}

func (r *Record) form() string {
	text := fmt.Sprintf("# The metadata of %s: one `key: value` a line. Indent the further lines of a value.\n%s", r.Name, r.Fields.Text())
	for _, rival := range r.Conflicts {
		text += fmt.Sprintf("\n# At another site, %q saved this at %s. Copy up what should stay:\n", rival.Author, rival.Time.Format(time.RFC3339))
		for line := range strings.Lines(rival.Fields.Text()) {
			text += "# " + line
		}
	}
	return text
}

func runEditor(ctx context.Context, path string) error {
	editor := cmp.Or(os.Getenv("VISUAL"), os.Getenv("EDITOR"), "vi")
	cmd := exec.CommandContext(ctx, "/bin/sh", "-c", editor+` "$1"`, "sh", path)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = os.Stdin, os.Stdout, os.Stderr
	if err := cmd.Run(); err != nil {
		return fmt.Errorf("the editor %s failed, so nothing is changed: %w", editor, err)
	}
	return nil
}

func readFields(path string, old Fields) (Fields, error) {
	text, err := textfile.Read(path, 8*MaxBytes)
	if err != nil {
		return nil, err
	}
	fields, err := ParseText(path, text)
	// The form drops white space at the ends of lines. A value that was left alone keeps it.
	for key, value := range old {
		if shown, _ := ParseText(path, Fields{key: value}.Text()); err == nil && shown[key] == fields[key] && fields[key] != "" {
			fields[key] = value
		}
	}
	return fields, err
}
