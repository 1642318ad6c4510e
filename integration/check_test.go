package integration

import (
	"testing"

	"example.org/reprise/internal/host/testenv"
)

// stamped writes a result, and a time that a check can change with -e.
const stamped = `echo "mass $M" > r.csv; touch -d @$T r.csv; gzip r.csv; echo same > plain`

func TestAnEquivalentOutputReproducesAndSaysWhy(t *testing.T) {
	w := begin(t)
	w.Write("job", stamped)
	w.Run("M=1 T=1000 reprise record -n job -- sh job; rm r.csv.gz plain")
	w.Run("reprise run job --check --exact --discard").Says("reproduced: the same exit status and 2 output files")
	w.Run("reprise run job --check --discard -e T=2000").Says("reproduced", "1 identical and 1 equivalent", "r.csv.gz is equivalent: it differs only in the time stamp")
	w.Try("reprise run job --check --discard -e T=2000 --exact").Exits(3).Says("r.csv.gz differs, though only in the time stamp")
	w.Try("reprise run job --check --discard -e T=2000 -e M=x").Exits(3).Says("r.csv.gz differs in line 1", "-mass 1\n    +mass x")
	w.Run(`reprise run job --check --discard -e T=2000 --json | jq -c '[.verdict, .differences, [.comparisons[] | .match, .set_aside]]'`).
		Prints(`["reproduced",[],["identical",null,"equivalent",["the time stamp"]]]` + "\n")
	w.Try("reprise run job --exact").Exits(2).Says("add --check")

	w.Run("M=1 T=2000 reprise record -n job -- sh job; rm r.csv.gz plain; M=x T=2000 reprise record -n job -- sh job")
	w.Try("reprise diff job@1 job@2").Exits(3).Says("equivalent: it differs only in the time stamp", "identical bytes")
	w.Try(`reprise diff job@1 job@3 --json | jq -r '.[].match | values'`).Exits(3).Prints("identical\ndifferent\n")

	w.Run(`reprise record -n now -- sh -c 'echo 1 > r; touch -d @$(date +%N) r; gzip r'`)
	w.Run("reprise recheck now").Says("now@1: reproduced", "r.gz is equivalent: it differs only in the time stamp")
}

func TestEquivalentBytesDoNotExcuseAnythingElse(t *testing.T) {
	w := begin(t)
	w.Write("job", `test $T = 0 && exit; echo 1 > r; touch -d @$T r; gzip -f r; chmod $MODE r.gz`)
	w.Run("T=1000 MODE=644 sh job; cksum r.gz; T=2000 MODE=644 reprise record -n job --whole . -- sh job")
	w.Try("reprise run job --check --discard -e T=3000 -e MODE=600").Exits(3).Says("r.gz differs")
	// The copy from before the recording is equivalent, but the run did not make it.
	w.Try("reprise run job --check --discard -e T=0").Exits(3).Says("r.gz differs")
}

func TestAToleranceIsNamedGivenOrKept(t *testing.T) {
	w := begin(t)
	w.Write("job", `echo "sum $X"; echo "{\"sum\": $X}" > r.json`)
	w.Run("X=1.0 reprise record -n strict -- sh job; X=1.0 reprise record -n loose --tolerance 1e-6 -- sh job")
	const near = " --check --discard -e X=1.00000025"
	w.Try("reprise run strict"+near).Exits(3).Says("by at most 2.5e-07", "--tolerance 3e-07 would accept", "r.json differs in .sum")
	w.Run("reprise run strict --tolerance 3e-07" + near).Says("standard output is equivalent: it differs only in numbers")
	w.Run("reprise run loose" + near + "; reprise show loose").Says("tolerance of 1e-06")
	w.Try("reprise run loose --tolerance 0" + near).Exits(3)
	w.Try("reprise run loose --exact" + near).Exits(3)
	w.Try("reprise run loose --check --discard -e X=1.1").Exits(3)
	w.Run("reprise record -n loose --append -- true; reprise run loose" + near)
	w.Run("reprise amend strict --tolerance 1e-6; reprise run strict" + near).Says("strict@2")
	for _, bad := range []string{"1", "-1e-9", "nan", "5%", "0,1"} {
		w.Try("reprise run strict --check --tolerance=" + bad).Exits(2).Says("such as 1e-9")
	}
}

func TestBookkeepingIsNoResult(t *testing.T) {
	w := begin(t)
	w.Write("job", `mkdir -p .snakemake/log ~/.jupyter; date +%N | tee .snakemake/log/$(date +%N).log .nextflow.log > ~/.jupyter/migrated; echo 1 > r`)
	w.Run("reprise record -n job --verify -- sh job").Says("reproduced: the same exit status and 1 output file", "/.snakemake is bookkeeping").Omits("migrated")
}

func TestVerifyPrintsTheCommandThatLeavesLogsOut(t *testing.T) {
	w := begin(t)
	w.Write("job", `date +%N | tee "my [1].log" run-$(date +%N).txt; echo $X > result`)
	w.Try("X=a reprise record -n job --verify -- sh job 2> said").Exits(3)
	w.Run(`cat said; eval "$(grep 'reprise amend' said)"`).Says("'./run-*.txt'", "/dev/stdout", "job@2").Omits("./result")
	w.Run("reprise run job --check --discard").Says("reproduced: the same exit status and 1 output file")
	w.Try("reprise run job --check --discard -e X=b").Exits(3).Says("1 difference", "result differs")
	w.Try("reprise run job@1 --check --discard").Exits(3)
	w.Try("reprise amend job").Exits(2)
}

func TestStandardErrorDecidesOnlyIfNothingElseCan(t *testing.T) {
	w := begin(t)
	w.Run(`export X=good; reprise record -n logs -- sh -c 'echo $X >&2'; reprise record -n prints -- sh -c 'echo $X >&2; echo result'
		reprise record -n silent -- true`)
	w.Run("reprise run logs --check").Says("the same exit status and standard error").Omits("Warning")
	w.Try("reprise run logs --check -e X=bad").Exits(3).Says("standard error differs", "+bad")
	w.Run("reprise run prints --check -e X=bad").Says("reproduced")
	w.Run("reprise run silent --check").Says("Warning: nothing was compared")
	w.Run("reprise recheck silent").Says("nothing was compared")
}

func TestAVerdictSaysThatTheRecordedRunFailed(t *testing.T) {
	w := begin(t)
	w.Write("job", "echo no such module >&2; exit 1")
	w.Try("reprise record -n job -- sh job 2> /dev/null").Exits(1)
	w.Run("reprise show job").Says("no such module")
	w.Run("reprise run job --check").Says("ended with:\n  no such module", "the recorded run itself failed: exit status 1")
	w.Run("reprise recheck job").Says("itself failed")
}

func TestStandardErrorIsKeptFromATerminalAndStaysInOrder(t *testing.T) {
	w := begin(t)
	term := newTerminal(w)
	term.expect("reprise record -n job -- sh -c 'ls /no-such-file; ls /hidden 2>/dev/null'\n", "No such file", "Recorded", "ready> ")
	w.Run("reprise show job | sed -n '/standard error/,$p'").Says("/no-such-file").Omits("/hidden")

	w.Write("mixed.pl", `$| = 1; for (1 .. 2000) { print STDERR "$_\n"; print "$_\n" }`)
	w.Run("perl mixed.pl > bare 2>&1; reprise record -n mixed -- perl mixed.pl 2>&1 | grep '^[0-9]' | cmp - bare")
}

func TestTheReportShowsFiguresAndCellsAndRunsNothing(t *testing.T) {
	w := begin(t)
	const attack = `<img src=x onerror="document.title='run'"><script>document.title='run'</script>`
	w.Run("mkdir recorded changed")
	for _, name := range []string{"recorded/mpl.png", "recorded/mpl.svg", "recorded/mpl.pdf", "changed/mpl.png", "changed/mpl.svg", "changed/mpl.pdf"} {
		w.Copy(testenv.Repository()+"/internal/compare/testdata/"+name, name)
	}
	w.Write("job", `cp $V/* .; echo "$SAY" >&2; echo "$SAY$V" | tee "<b>name.txt"; printf 'name,value\nkept,1\n%s,%s\n' '<i>mass' $V > t.csv
		echo "<svg xmlns='http://www.w3.org/2000/svg' class='$V' onload='top.document.title=1'/>" > script.svg`)
	w.Write("say", attack)
	w.Run(`V=recorded SAY=$(cat say) reprise record -n job --whole . -- sh job`)
	w.Try("reprise run job --check --discard -e V=changed --report out/report.html").Exits(3)
	w.Try("reprise run job --check --report out").Exits(125).Says("is a directory").Omits("reproduce")

	b := openTab(w, "file://"+w.Work+"/out/report.html")
	b.reads("did not reproduce", attack, "<b>name.txt", "<i>mass", "Difference: ", " of 2400 pixels", "Cores")
	b.sees(`document.images.length == 11 && [...document.images].every((i) => i.complete && i.naturalWidth > 0)`)
	b.sees(`document.querySelectorAll("object").length == 2`)
	b.sees(`[...document.querySelectorAll("del, ins")].map((e) => e.textContent).join() == "recorded,changed"`)
	b.sees(`document.title == "experiment/job@1 did not reproduce" && !document.querySelector("script, b, i")`)
}
