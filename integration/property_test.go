package integration

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"example.org/reprise/integration/internal/rig"
)

// generator writes random shell scripts over a few names, so that operations often meet.
type generator struct {
	*rand.Rand
	paths []string
}

func newGenerator(seed int) *generator {
	return &generator{Rand: rand.New(rand.NewPCG(uint64(seed), 7))}
}

func (g *generator) pick(choices ...string) string { return choices[g.IntN(len(choices))] }

func (g *generator) path() string {
	switch n := g.IntN(10); {
	case n < 6 && g.paths != nil:
		return g.pick(g.paths...)
	case n < 9 && g.paths != nil:
		return g.pick(g.paths...) + "/" + g.pick("a", "b", "c")
	default:
		return g.pick("a", "b", "c", "d")
	}
}

// fill replaces each P by a path and each N by a number.
func (g *generator) fill(template string) string {
	var b strings.Builder
	for _, c := range template {
		switch c {
		case 'P':
			path := g.path()
			g.paths = append(g.paths, path)
			b.WriteString(path)
		case 'N':
			b.WriteString(strconv.Itoa(g.IntN(1000)))
		default:
			b.WriteRune(c)
		}
	}
	return b.String()
}

func (g *generator) script(steps int, templates ...string) string {
	var b strings.Builder
	for i := range steps {
		fmt.Fprintf(&b, "{ %s; } 2>/dev/null && echo %d ok || echo %[2]d failed\n", g.fill(g.pick(templates...)), i)
	}
	return b.String()
}

// The links stay within the working directory, and none leads to a directory above it.
var building = []string{"mkdir -p P", "mkdir -p P", "echo N > P", "echo N > P", "echo N > P", "ln -T P P", "ln -sT a P", "ln -sT $W/work/P P"}

func TestRandomFileOperationsReproduce(t *testing.T) {
	t.Parallel()
	for seed := range rig.Seeds(24) {
		t.Run(strconv.Itoa(seed), func(t *testing.T) {
			g := newGenerator(seed)
			s := scenario{setup: g.script(40, building...)}
			s.run = g.script(50, append([]string{"cat P", "cat P", "cat P/../b", "stat -c '%F %a' P", "ls P", "readlink P", "echo N >> P",
				"mv -T P P", "mv -T P P", "mv -T P P", "rm P", "rm -r P", "rmdir P", "chmod 750 P", "truncate -s 2 P", "touch P", "cp -T P P",
				"(cd P && cat a && echo N > b)", "test P -ef P"}, building...)...)
			s.check(begin(t).Static())
		})
	}
}

func TestRandomTreesSurviveAddAndMount(t *testing.T) {
	const describe = `find . -printf '%p|%y|%m|%U|%G|%s|%T@|%l|%n\n'; find . -type d -exec ls -f {} \;
		find . -type f -exec sha256sum {} + -exec getfattr -d -e hex {} + ; find . -type f -size +1M -printf '%p %b\n' | grep sparse || true
		find . ! -type d -printf '%i %p\n' | awk '{ if (!($1 in first)) first[$1] = $2; print $2, first[$1] }'`
	t.Parallel()
	for seed := range rig.Seeds(6) {
		t.Run(strconv.Itoa(seed), func(t *testing.T) {
			w, g := begin(t), newGenerator(seed)
			w.Run("mkdir src; cd src\n" + g.script(120, append([]string{"mkdir -p P", "seq N000 > P", "mkfifo P.fifo", "chmod 1755 P", "chmod u+s P",
				"touch -h -d @N.N P", "touch -h -d @-N.N P", `echo N > P$'\xfe \"'`, ": > P", "setfattr -n user.kN -v 0x00ff P",
				"truncate -s N00K P.sparse"}, building...)...))
			w.Run("reprise add -n tree src; reprise extract tree copy; diff -r --no-dereference -x '*.fifo' src copy")
			mounted(w, "")
			w.Run("cd ../mnt/data/tree/rootfs; " + describe).Prints(w.Run("cd src; " + describe).Stdout)
		})
	}
}
