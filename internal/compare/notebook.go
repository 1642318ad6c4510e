package compare

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
)

func isNotebook(name string, start []byte) bool {
	startsWithCells := bytes.Contains(start[:min(len(start), 16)], []byte(`"cells"`))
	return isJSON(name, start) && (strings.HasSuffix(name, ".ipynb") || startsWithCells && bytes.Contains(start, []byte(`"cell_type"`)))
}

// What a kernel's own process leaves in outputs.
var kernelIDs = []rule{
	newRule("the addresses of Python objects", `<[\w. <>]+ at (0x[0-9a-f]{8,16})>`),
	newRule("the kernel's process id", `/ipykernel_(\d+)/`),
}

// fontNotice comes from a timer, so a busy machine prints it where another does not.
const fontNotice = "Matplotlib is building the font cache; this may take a moment.\n"

// readNotebook reads version 4 of Jupyter's format.
func readNotebook(in *source, out *sink) error {
	data, err := in.whole()
	if err != nil {
		return err
	}
	notebook, err := parseJSON(data)
	if err != nil {
		return err
	}
	if notebook.get("nbformat").raw != "4" || notebook.get("cells").raw != "[" {
		out.json("", notebook)
		return nil
	}
	for _, field := range notebook.children {
		switch field.name() {
		case "cells":
			for i, cell := range field.children {
				out.cell(fmt.Sprint("cell ", i+1), cell)
			}
		case "metadata":
			out.metadata("the notebook", field)
		default:
			out.json("."+field.name(), field)
		}
	}
	return nil
}

// metadata sets aside what Jupyter, its extensions and papermill note of an execution.
func (s *sink) metadata(of string, metadata value) {
	if metadata.raw != "{" {
		s.json("the metadata of "+of, metadata)
		return
	}
	for _, field := range metadata.children {
		switch field.name() {
		case "execution", "ExecuteTime", "papermill":
			s.stamp("the times of execution", fmt.Append(nil, field))
		default:
			s.json("the metadata of "+of+": "+field.name(), field)
		}
	}
}

func (s *sink) cell(where string, cell value) {
	s.shown(where, cell.raw)
	for _, field := range cell.children {
		switch name := field.name(); {
		case name == "id":
			s.stamp("the ids of cells", []byte(field.raw))
		case name == "execution_count":
			s.stamp("the execution counts", []byte(field.raw))
		case name == "metadata":
			s.metadata(where, field)
		case name == "outputs" && field.raw == "[":
			s.outputs(where, field.children)
		case name == "source":
			s.shown("the source of "+where, field.multiline())
		default:
			s.json(where+": "+name, field)
		}
	}
}

// outputs joins what was printed between other outputs, since timing decides how a kernel cuts it.
func (s *sink) outputs(cell string, outputs []value) {
	printed := map[string][]byte{}
	flush := func() {
		for _, stream := range slices.Sorted(maps.Keys(printed)) {
			text, noticed := bytes.CutPrefix(printed[stream], []byte(fontNotice))
			if noticed {
				s.stamp("matplotlib's notice about its font cache", []byte(stream))
			}
			if len(text) > 0 {
				s.printed(fmt.Sprintf("the %s of %s", stream, cell), string(text))
			}
		}
		clear(printed)
	}
	for _, output := range outputs {
		if output.get("output_type").raw == `"stream"` && len(output.children) == 3 {
			stream := output.get("name").multiline()
			printed[stream] = append(printed[stream], output.get("text").multiline()...)
			continue
		}
		flush()
		s.output("an output of "+cell, output)
	}
	flush()
}

func (s *sink) output(where string, output value) {
	s.shown(where, output.raw)
	for _, field := range output.children {
		switch name := field.name(); {
		case name == "execution_count":
			s.stamp("the execution counts", []byte(field.raw))
		case name == "data" && field.raw == "{":
			for _, form := range field.children {
				s.display(form.name()+" in "+where, form)
			}
		default:
			s.json(where+": "+name, field)
		}
	}
}

func (s *sink) display(where string, form value) {
	switch mediaType := form.name(); {
	case mediaType == "image/png" || mediaType == "image/jpeg" || mediaType == "application/pdf":
		s.member(where, "", base64.NewDecoder(base64.StdEncoding, strings.NewReader(form.multiline())))
	case mediaType == "image/svg+xml":
		s.member(where, "", strings.NewReader(form.multiline()))
	case strings.HasPrefix(mediaType, "text/"):
		s.printed(where, form.multiline())
	default:
		s.json(where, form)
	}
}

func (s *sink) printed(where, text string) {
	s.text(where, string(s.without([]byte(text), kernelIDs...)))
}

// multiline returns a string, or a list of them joined. Anything else comes as a description that loses nothing.
func (v value) multiline() string {
	parts := []value{v}
	if v.raw == "[" {
		parts = v.children
	}
	var joined strings.Builder
	for _, part := range parts {
		var text string
		if !strings.HasPrefix(part.raw, `"`) || json.Unmarshal([]byte(part.raw), &text) != nil {
			return fmt.Sprintf("%q", v)
		}
		joined.WriteString(text)
	}
	return joined.String()
}
