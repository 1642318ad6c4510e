// Package formula reads the expressions of a forecast. expr parses them. They then run as
// closures over float64, since a simulation evaluates some for each of millions of files.
package formula

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/file"
	"github.com/expr-lang/expr/parser"

	"example.org/reprise/internal/text/tomlfile"
)

// maxLength bounds the nesting too.
const maxLength = 4096

// Number is a formula that gives a number, or a [Date].
type Number func(*Env) float64

// Condition is a formula that holds or not.
type Condition func(*Env) bool

// ParseNumber reads a formula that may use the keywords of scope.
func ParseNumber(text string, scope Scope) (Number, error) {
	return parse(text, scope, (*compiler).number)
}

// ParseCondition is [ParseNumber] for a condition.
func ParseCondition(text string, scope Scope) (Condition, error) {
	return parse(text, scope, (*compiler).condition)
}

func parse[F Number | Condition](text string, scope Scope, compile func(*compiler, ast.Node) F) (F, error) {
	if len(text) > maxLength {
		return nil, fmt.Errorf("it is past the limit of %d characters", maxLength)
	}
	text, err := respell(text)
	if err != nil {
		return nil, err
	}
	tree, err := parser.Parse(text)
	if syntax, ok := errors.AsType[*file.Error](err); ok {
		return nil, fmt.Errorf("%s, after %q", syntax.Message, shown(lastWords(text, syntax.From)))
	} else if err != nil {
		return nil, err
	}
	c := &compiler{scope: scope}
	f := compile(c, tree.Node)
	return f, c.err
}

func lastWords(text string, end int) string {
	runes := []rune(text)
	end = max(min(end, len(runes)), 0)
	return string(runes[max(end-30, 0):end])
}

// compiler keeps the first error. What it returns after one must not be called.
type compiler struct {
	scope Scope
	err   error
}

func (c *compiler) failf(format string, args ...any) {
	c.err = cmp.Or(c.err, fmt.Errorf(format, args...))
}

func (c *compiler) number(node ast.Node) Number {
	switch n := node.(type) {
	case *ast.IntegerNode:
		return Constant(float64(n.Value))
	case *ast.FloatNode:
		return Constant(n.Value)
	case *ast.IdentifierNode:
		return c.keyword(n.Value)
	case *ast.BuiltinNode:
		return c.call(n.Name, n.Arguments)
	case *ast.CallNode:
		return c.call(n.Callee.String(), n.Arguments)
	case *ast.ConditionalNode:
		holds, then, otherwise := c.condition(n.Cond), c.number(n.Exp1), c.number(n.Exp2)
		return func(e *Env) float64 {
			if holds(e) {
				return then(e)
			}
			return otherwise(e)
		}
	case *ast.UnaryNode:
		x := c.number(n.Node)
		switch n.Operator {
		case "+":
			return x
		case "-":
			return func(e *Env) float64 { return -x(e) }
		}
	case *ast.BinaryNode:
		if f := arithmetic(n.Operator, c.number(n.Left), c.number(n.Right)); f != nil {
			return f
		}
	}
	c.failf("%.60s is not a number", shown(node.String()))
	return nil
}

func arithmetic(operator string, x, y Number) Number {
	switch operator {
	case "+":
		return func(e *Env) float64 { return x(e) + y(e) }
	case "-":
		return func(e *Env) float64 { return x(e) - y(e) }
	case "*":
		return func(e *Env) float64 { return x(e) * y(e) }
	case "/":
		return func(e *Env) float64 { return x(e) / y(e) }
	case "%":
		return func(e *Env) float64 { return math.Mod(x(e), y(e)) }
	case "^", "**":
		return func(e *Env) float64 { return math.Pow(x(e), y(e)) }
	}
	return nil
}

func (c *compiler) condition(node ast.Node) Condition {
	switch n := node.(type) {
	case *ast.BoolNode:
		return func(*Env) bool { return n.Value }
	case *ast.UnaryNode:
		if n.Operator == "!" || n.Operator == "not" {
			x := c.condition(n.Node)
			return func(e *Env) bool { return !x(e) }
		}
	case *ast.BinaryNode:
		switch n.Operator {
		case "&&", "and":
			x, y := c.condition(n.Left), c.condition(n.Right)
			return func(e *Env) bool { return x(e) && y(e) }
		case "||", "or":
			x, y := c.condition(n.Left), c.condition(n.Right)
			return func(e *Env) bool { return x(e) || y(e) }
		}
		if f := comparison(n.Operator, c.number(n.Left), c.number(n.Right)); f != nil {
			return f
		}
	}
	c.failf("%.60s is neither true nor false", shown(node.String()))
	return nil
}

func comparison(operator string, x, y Number) Condition {
	switch operator {
	case "<":
		return func(e *Env) bool { return x(e) < y(e) }
	case "<=":
		return func(e *Env) bool { return x(e) <= y(e) }
	case ">":
		return func(e *Env) bool { return x(e) > y(e) }
	case ">=":
		return func(e *Env) bool { return x(e) >= y(e) }
	case "==":
		return func(e *Env) bool { return x(e) == y(e) }
	case "!=":
		return func(e *Env) bool { return x(e) != y(e) }
	}
	return nil
}

func (c *compiler) keyword(name string) Number {
	var known []string
	for _, k := range keywords {
		known = append(known, k.name)
		if strings.ReplaceAll(k.name, "_", "") == strings.ReplaceAll(name, "_", "") {
			if k.scope > c.scope {
				c.failf("%s is not known at this point", name)
			}
			return k.value
		}
	}
	c.failf("%s is not a keyword; %s", shown(name), shown(tomlfile.Suggest(name, known)))
	return nil
}

func (c *compiler) call(name string, nodes []ast.Node) Number {
	i := slices.IndexFunc(functions, func(f function) bool { return f.name == name || f.name == "math_"+name })
	if i < 0 {
		var known []string
		for _, f := range functions {
			known = append(known, f.name)
		}
		c.failf("%.60s is not a function; %s", shown(name), shown(tomlfile.Suggest(name, known)))
		return nil
	}
	if arity := functions[i].arity; len(nodes) != arity {
		c.failf("%s takes %d arguments, not %d; within its brackets a decimal needs a point", shown(name), arity, len(nodes))
		return nil
	}
	args := make([]Number, len(nodes))
	for i, node := range nodes {
		args[i] = c.number(node)
	}
	return functions[i].bind(args)
}
