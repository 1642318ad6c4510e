package formula

import (
	"math"
	"math/rand/v2"
)

// Env is what a formula can see.
type Env struct {
	Start, Now       Date
	Created, Expired Date // of the format's version
	Ingested         Date
	Size, Generation float64
	Random           *rand.Rand
}

// Scope says how much of an [Env] is known where a formula stands.
type Scope int

// Each scope includes those before it.
const (
	OfYear Scope = iota
	OfIngest
	OfFile
)

type keyword struct {
	name  string
	scope Scope
	value Number
}

// Constant returns a formula that is always x.
func Constant(x float64) Number { return func(*Env) float64 { return x } }

var keywords = []keyword{
	{"currentsize", OfFile, func(e *Env) float64 { return e.Size }},
	{"generation", OfFile, func(e *Env) float64 { return e.Generation }},
	{"version_created", OfIngest, func(e *Env) float64 { return float64(e.Created) }},
	{"version_expired", OfIngest, func(e *Env) float64 { return float64(e.Expired) }},
	{"file_ingest", OfIngest, func(e *Env) float64 { return float64(e.Ingested) }},
	{"typeyear", OfIngest, func(e *Env) float64 { return Whole(float64(e.Now - e.Created)) }},
	{"current_date", OfYear, func(e *Env) float64 { return float64(e.Now) }},
	{"elapsedyears", OfYear, func(e *Env) float64 { return Whole(float64(e.Now - e.Start)) }},
	{"elapseddays", OfYear, func(e *Env) float64 { return float64((e.Now.Time().Unix() - e.Start.Time().Unix()) / 86400) }},
	{"year", OfYear, Constant(1)},
	{"month", OfYear, Constant(Month)},
	{"day", OfYear, Constant(Day)},
	{"math_pi", OfYear, Constant(math.Pi)},
	{"math_e", OfYear, Constant(math.E)},
}

type function struct {
	name  string
	arity int
	bind  func(args []Number) Number
}

func unary(name string, f func(float64) float64) function {
	return function{"math_" + name, 1, func(args []Number) Number {
		x := args[0]
		return func(e *Env) float64 { return f(x(e)) }
	}}
}

func binary(name string, f func(x, y float64) float64) function {
	return function{"math_" + name, 2, func(args []Number) Number {
		x, y := args[0], args[1]
		return func(e *Env) float64 { return f(x(e), y(e)) }
	}}
}

func distribution(name string, draw func(r *rand.Rand, x, y float64) float64) function {
	return function{"dist_" + name, 2, func(args []Number) Number {
		return func(e *Env) float64 { return draw(e.Random, args[0](e), args[1](e)) }
	}}
}

func signum(x float64) float64 {
	if x == 0 || math.IsNaN(x) {
		return x
	}
	return math.Copysign(1, x)
}

// functions are the distributions, and the methods of Java's Math that are about floating-point numbers.
var functions = []function{
	distribution("normal", func(r *rand.Rand, mean, deviation float64) float64 { return mean + deviation*r.NormFloat64() }),
	distribution("weibull", func(r *rand.Rand, shape, scale float64) float64 { return scale * math.Pow(r.ExpFloat64(), 1/shape) }),
	distribution("uniform", func(r *rand.Rand, low, high float64) float64 { return low + (high-low)*r.Float64() }),
	{"math_random", 0, func([]Number) Number { return func(e *Env) float64 { return e.Random.Float64() } }},
	unary("abs", math.Abs), unary("ceil", math.Ceil), unary("floor", math.Floor), unary("rint", math.RoundToEven), unary("signum", signum),
	unary("round", func(x float64) float64 { return math.Floor(x + 0.5) }),
	unary("sqrt", math.Sqrt), unary("cbrt", math.Cbrt), binary("pow", math.Pow), binary("hypot", math.Hypot),
	unary("exp", math.Exp), unary("expm1", math.Expm1), unary("log", math.Log), unary("log10", math.Log10), unary("log1p", math.Log1p),
	unary("sin", math.Sin), unary("cos", math.Cos), unary("tan", math.Tan), unary("sinh", math.Sinh), unary("cosh", math.Cosh), unary("tanh", math.Tanh),
	unary("asin", math.Asin), unary("acos", math.Acos), unary("atan", math.Atan), binary("atan2", math.Atan2),
	unary("todegrees", func(x float64) float64 { return x * 180 / math.Pi }),
	unary("toradians", func(x float64) float64 { return x / 180 * math.Pi }),
	binary("max", math.Max), binary("min", math.Min), binary("copysign", math.Copysign), binary("ieeeremainder", math.Remainder),
	binary("floordiv", func(x, y float64) float64 { return math.Floor(x / y) }),
	binary("floormod", func(x, y float64) float64 { return x - y*math.Floor(x/y) }),
	binary("scalb", func(x, y float64) float64 { return math.Ldexp(x, int(y)) }),
	unary("getexponent", math.Logb), binary("nextafter", math.Nextafter),
	unary("nextup", func(x float64) float64 { return math.Nextafter(x, math.Inf(1)) }),
	unary("nextdown", func(x float64) float64 { return math.Nextafter(x, math.Inf(-1)) }),
	unary("ulp", func(x float64) float64 { return math.Nextafter(math.Abs(x), math.Inf(1)) - math.Abs(x) }),
}
