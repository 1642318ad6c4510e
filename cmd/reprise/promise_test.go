package main

import (
	"flag"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

var extend = flag.Bool("extend", false, "add what is new to testdata/promised.txt")

func TestNothingThatWasPromisedHasGone(t *testing.T) {
	const file = "testdata/promised.txt"
	data, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	promised, present := strings.FieldsFunc(string(data), func(r rune) bool { return r == '\n' }), commandLines(new(app).root())
	for _, name := range []string{"archive", "fs", "mountmap", "sandbox"} {
		present = append(present, exports(t, name)...)
	}
	for _, line := range promised {
		if !slices.Contains(present, line) {
			t.Errorf("programs may rely on: %s", line)
		}
	}
	all := slices.Compact(slices.Sorted(slices.Values(slices.Concat(promised, present))))
	if *extend {
		err = os.WriteFile(file, []byte(strings.Join(all, "\n")+"\n"), 0o644)
	}
	if err != nil || !*extend && len(all) != len(promised) {
		t.Errorf("something is new; if it is to stay for good, run: go test ./cmd/reprise -extend (%v)", err)
	}
}

func commandLines(cmd *cobra.Command) []string {
	if cmd.Hidden {
		return nil
	}
	lines := []string{cmd.CommandPath()}
	cmd.LocalFlags().VisitAll(func(f *pflag.Flag) {
		if f.Hidden {
			return
		}
		lines = append(lines, cmd.CommandPath()+" --"+f.Name)
		if f.Shorthand != "" {
			lines = append(lines, cmd.CommandPath()+" --"+f.Name+" -"+f.Shorthand)
		}
	})
	for _, sub := range cmd.Commands() {
		lines = append(lines, commandLines(sub)...)
	}
	return lines
}

// exports returns a line for each name and field that a package exports.
func exports(t *testing.T, pkg string) (lines []string) {
	note := func(names ...string) {
		if !slices.ContainsFunc(names[:len(names)-1], func(name string) bool { return !token.IsExported(strings.TrimPrefix(name, "*")) }) {
			lines = append(lines, strings.TrimSpace(pkg+": "+strings.Join(names, " ")))
		}
	}
	paths, _ := filepath.Glob("../../" + pkg + "/*.go")
	for _, path := range slices.DeleteFunc(paths, func(path string) bool { return strings.HasSuffix(path, "_test.go") }) {
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution)
		if err != nil {
			t.Fatal(err)
		}
		ast.Inspect(file, func(node ast.Node) bool {
			switch n := node.(type) {
			case *ast.FuncDecl:
				signature := "(" + typesOf(n.Type.Params) + ") " + typesOf(n.Type.Results)
				if n.Recv == nil {
					note(n.Name.Name, signature)
				} else {
					note(typesOf(n.Recv), n.Name.Name, signature)
				}
				return false
			case *ast.ValueSpec:
				for _, name := range n.Names {
					note(name.Name, "")
				}
			case *ast.TypeSpec:
				note(n.Name.Name, "")
				if s, ok := n.Type.(*ast.StructType); ok {
					noteFields(n.Name.Name, s, note)
				}
			}
			return true
		})
	}
	return lines
}

func noteFields(owner string, s *ast.StructType, note func(...string)) {
	for _, field := range s.Fields.List {
		about := types.ExprString(field.Type)
		if field.Tag != nil {
			about += " " + field.Tag.Value
		}
		if field.Names == nil && token.IsExported(embeddedName(about)) {
			note(owner, about)
		}
		for _, name := range field.Names {
			note(owner, name.Name, about)
		}
	}
}

// embeddedName returns the name of the field that embeds a type such as *pkg.T.
func embeddedName(typ string) string { return typ[strings.LastIndexAny(typ, "*.")+1:] }

func typesOf(fields *ast.FieldList) string {
	var list []string
	for i := 0; fields != nil && i < len(fields.List); i++ {
		list = append(list, slices.Repeat([]string{types.ExprString(fields.List[i].Type)}, max(len(fields.List[i].Names), 1))...)
	}
	return strings.Join(list, ", ")
}
