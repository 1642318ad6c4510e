package integration

import "testing"

func TestWhyFollowsAnOutputThroughFilesPipesAndRuns(t *testing.T) {
	for _, way := range []struct{ shell, tracer string }{{"sh", "listener"}, {"bash", "listener"}, {"sh", "ptrace"}} {
		t.Run(way.shell+"/"+way.tracer, func(t *testing.T) {
			w := begin(t)
			w.Write("job", `sort < a | uniq > tmp; mv tmp sorted
				cat b > other; tac b > replaced; cat sorted > replaced
				n=$(wc -l < c); seq $n > counted`)
			w.Env = append(w.Env, "REPRISE_TRACE="+way.tracer)
			w.Run("seq 3 | tee a b c d; reprise record -n job -- " + way.shell + " job; reprise record -n job --append -- sh -c 'cat sorted d > final'")
			for output, want := range map[string]string{
				"sorted": "a job", "other": "b job", "replaced": "a job", "counted": "c job", "final": "a d job",
			} {
				w.Run("reprise why job " + output + ` --json | jq -r '.inputs[]' | xargs -n1 basename | xargs`).Prints(want + "\n")
			}
			w.Run("reprise why job sorted").Says("$ sort\n", "read a\n", "wrote a pipe", "$ uniq\n", "coreutils").Omits("$ cat", "/usr/lib")
			w.Try("reprise why job a").Exits(1).Says("/a is not among the files")
		})
	}
}

func TestGraphDrawsARunAndKeepsNoSecret(t *testing.T) {
	w := begin(t)
	w.Write("job", `env "$API_TOKEN"=1 sort '<in>' > out`)
	w.Run(`seq 3 > '<in>'; API_TOKEN=k3JHs8dk2LmQp0Zx7VbN reprise record -n job -- sh job`)
	w.Run("reprise graph job -o g.SVG; cat g.SVG").Says("<svg", ">&lt;in&gt;<", ">out<", "coreutils", "[secret]")
	w.Run("reprise graph job").Says("digraph", `label="out"`)
	w.Run(searchArchive + "k3JHs8dk2LmQp0Zx7VbN").Prints("0\n")
	w.Try("reprise graph job -o g.png").Exits(2).Says(".svg or .dot")
	w.Try("reprise add -n folder .; reprise graph folder -o none.svg || { ls; exit 1; }").Exits(1).Says("has no provenance").Omits("none.svg")
}
