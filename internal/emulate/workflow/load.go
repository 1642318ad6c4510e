package workflow

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/BurntSushi/toml"

	"example.org/reprise/internal/text/textfile"
	"example.org/reprise/internal/text/tomlfile"
)

// Open reads and checks a workflow of this machine.
func Open(file string) (*Workflow, error) {
	text, err := textfile.Read(file, maxFile)
	if err != nil {
		return nil, err
	}
	return parse(file, text, os.DirFS(filepath.Dir(file)))
}

// OpenIn is [Open] for a file within a package, which messages call where.
func OpenIn(fsys fs.FS, file, where string) (*Workflow, error) {
	text, err := ReadText(fsys, file, where)
	if err != nil {
		return nil, err
	}
	folder, err := fs.Sub(fsys, path.Dir(file))
	if err != nil {
		return nil, err
	}
	return parse(where+"/"+file, text, folder)
}

// ReadText returns a file that a person has typed, from the folder or package that messages call where.
func ReadText(fsys fs.FS, file, where string) (string, error) {
	f, err := fsys.Open(file)
	if errors.Is(err, fs.ErrNotExist) {
		return "", fmt.Errorf("%s has no %s: %w", where, file, fs.ErrNotExist)
	} else if err != nil {
		return "", err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, maxFile+1))
	if err != nil {
		return "", err
	}
	return textfile.Decode(where+"/"+file, data, maxFile)
}

func parse(name, text string, folder fs.FS) (*Workflow, error) {
	sections, err := tomlfile.Sections(name, text, "start each step with [[step]] and each case of a branch with [[step.case]], and give each key once")
	if err != nil {
		return nil, err
	}
	if len(sections) > maxSections {
		return nil, sections[maxSections].Fail(fmt.Errorf("it is past the limit of %d steps and cases", maxSections))
	}
	w := &Workflow{Name: name, Folder: folder, Params: map[string]string{}}
	var steps []tomlfile.Section
	for _, s := range sections {
		switch s.Table {
		case "":
			err = cmp.Or(tomlfile.Decode(s, &w.Header), s.Fail(w.checkHeader()))
		case "params":
			err = w.readParams(s)
		case "step":
			w.Steps, steps = append(w.Steps, Step{line: s.Header.Line}), append(steps, s)
			err = tomlfile.Decode(s, &w.Steps[len(w.Steps)-1])
		case "step.case":
			err = w.readCase(s)
		default:
			err = s.Unknown("step", "step.case", "params")
		}
		if err != nil {
			return nil, err
		}
	}
	if len(steps) == 0 {
		return nil, sections[0].Fail(errors.New("it has no [[step]]"))
	}
	for i, s := range steps {
		if err := s.Fail(w.checkStep(&w.Steps[i], s)); err != nil {
			return nil, err
		}
	}
	return w, nil
}

func (w *Workflow) readParams(s tomlfile.Section) error {
	for _, statement := range s.Keys {
		var one map[string]string
		name := statement.Key()
		_, err := toml.Decode(statement.Text, &one)
		switch _, twice := w.Params[name]; {
		case err != nil:
			return s.FailAt(statement.Line, fmt.Sprintf("bad value for %q", name), "put it in double quotes")
		case twice || !paramName.MatchString(name) || slices.Contains(builtInParams, name):
			return s.FailAt(statement.Line, fmt.Sprintf("%q cannot name a parameter", name), "use letters, digits and _, each name once, and not input or stem")
		}
		for _, value := range one {
			w.Params[name] = value
		}
	}
	return nil
}

func (w *Workflow) readCase(s tomlfile.Section) error {
	var c Case
	if len(w.Steps) == 0 {
		return s.Fail(errors.New("a case needs a [[step]] above it"))
	}
	if err := tomlfile.Decode(s, &c); err != nil {
		return err
	}
	if c.Wait == "" {
		return s.Fail(errors.New(`a case needs wait = "PICTURE.png"`))
	}
	err := w.checkSight(&c.Sight)
	step := &w.Steps[len(w.Steps)-1]
	step.Cases = append(step.Cases, c)
	return s.Fail(err)
}

// Local makes *typed a clean path, and checks that it exists in folder.
func Local(folder fs.FS, typed *string) error {
	if *typed == "" {
		return nil
	}
	clean := path.Clean(strings.ReplaceAll(strings.TrimSpace(*typed), `\`, "/"))
	if !fs.ValidPath(clean) || clean == "." {
		return fmt.Errorf("%q has to lie beside the file that names it, or in a folder there", *typed)
	}
	_, err := fs.Stat(folder, clean)
	*typed = clean
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("there is no %q beside it; case counts", clean)
	}
	return err
}
