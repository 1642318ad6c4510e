// Package source holds the source tree to the rules of docs/development.md that no linter knows.
package source

import (
	"cmp"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.org/reprise/internal/host/testenv"
)

// eachFile calls fn with every Go file of the project, parsed.
func eachFile(t *testing.T, fn func(*token.FileSet, *ast.File)) {
	t.Helper()
	top, positions := testenv.Repository(), token.NewFileSet()
	err := filepath.WalkDir(top, func(path string, e fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case e.IsDir() && path != top && (strings.HasPrefix(e.Name(), ".") || e.Name() == "testdata"):
			return fs.SkipDir
		case !strings.HasSuffix(path, ".go"):
			return nil
		}
		file, err := parser.ParseFile(positions, path, nil, parser.SkipObjectResolution|parser.ParseComments)
		if err == nil {
			fn(positions, file)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
}

// testsWhatItAssigns allows `if v, ok := m[k]; ok`, whose v lives only within the statement.
func testsWhatItAssigns(s *ast.IfStmt) bool {
	assignment, ok := s.Init.(*ast.AssignStmt)
	if !ok {
		return s.Init == nil
	}
	var tested []string
	for n := range ast.Preorder(s.Cond) {
		if e, ok := n.(ast.Expr); ok {
			tested = append(tested, types.ExprString(e))
		}
	}
	isTested := func(e ast.Expr) bool { return slices.Contains(tested, types.ExprString(e)) }
	if assignment.Tok == token.DEFINE {
		return slices.ContainsFunc(assignment.Lhs, isTested)
	}
	return !slices.ContainsFunc(assignment.Lhs, func(e ast.Expr) bool { return !isTested(e) && types.ExprString(e) != "_" })
}

func TestIfHeadersAssignOnlyWhatTheyTest(t *testing.T) {
	eachFile(t, func(positions *token.FileSet, file *ast.File) {
		for n := range ast.Preorder(file) {
			if s, ok := n.(*ast.IfStmt); ok && !testsWhatItAssigns(s) {
				t.Errorf("%s: give this statement a line of its own", positions.Position(s.Init.Pos()))
			}
		}
	})
}

func TestEveryPackageSaysItsJobAndEveryLargeOneHasTests(t *testing.T) {
	const large = 300 // lines
	type facts struct {
		lines             int
		described, tested bool
	}
	packages := map[string]*facts{}
	eachFile(t, func(positions *token.FileSet, file *ast.File) {
		source := positions.File(file.Pos())
		dir := filepath.Dir(source.Name())
		p := cmp.Or(packages[dir], &facts{})
		packages[dir] = p
		p.described = p.described || file.Doc != nil
		if strings.HasSuffix(source.Name(), "_test.go") {
			p.tested = true
		} else {
			p.lines += source.LineCount()
		}
	})
	for dir, p := range packages {
		if !p.described {
			t.Errorf("%s has no package comment", dir)
		}
		servesTests := strings.HasSuffix(dir, "test") || strings.Contains(dir, "/integration/")
		if p.lines > large && !p.tested && !servesTests {
			t.Errorf("%s has %d lines and no tests", dir, p.lines)
		}
	}
}
