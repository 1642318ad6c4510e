package integration

import (
	"strings"
	"testing"
)

func TestRecordPrintsOnlyJSONAndKeepsTheProgramsStreamsApart(t *testing.T) {
	w := begin(t)
	w.Try(`MY_TOKEN=k3JHs8dk2LmQp0Zx7VbN reprise record -n job --json -- sh -c 'echo out; echo err >&2; echo 12 > f; exit 4' > ../json 2> ../log`).Exits(4)
	w.Run(`sort ../log; jq -c '[.name, .exit.code, .outputs, .withheld, .caveats, .check, .new_bytes > 0]' ../json`).
		Prints("err\nout\n" + `["experiment/job@1",4,{"files":1,"bytes":3},["MY_TOKEN"],[],null,true]` + "\n")
	w.Run(`reprise run $(jq -r .id ../json) --check --discard 2> /dev/null`).Prints("out\n")

	w.Run(`reprise record -n long --json --verify -- seq 300000 2> ../log | jq -r .check.verdict; seq 300000 | cmp - ../log`).Prints("reproduced\n")
	w.Try(`reprise record -n varies --json --verify -- date +%N | jq -r .check.verdict`).Exits(3).Prints("differs\n")
	w.Run(`reprise record -n full --json -- seq 300000 2> /dev/full | jq .exit.code`).Prints("0\n")
	w.Try(`reprise record -n job --json -- no-such-program`).Exits(125).Prints("")
	w.Try(`reprise record -n job --json --name-list - -- touch ran`).Exits(2).Says("both need standard output")
}

func TestSettlingAnAuditReportsInJSON(t *testing.T) {
	w := audited(t)
	w.Run(`rm $REPRISE_ARCHIVE/names/data/a/2.json; reprise audit restore a@2 --json | jq -r '.name, (.id | length)'`).Prints("data/a@2\n64\n")
	w.Run(`reprise audit accept a@2 b --json | jq -c .`).Prints(`["data/a@2","data/b@1"]` + "\n")
	w.Run(`reprise audit forget $(basename $REPRISE_ARCHIVE/audit/* .log) --json | jq -c .`).Prints("[]\n")
	w.Run(`reprise forecast init --json -o plan | jq -c '[.output_dir, .total.files > 0]'`).Prints(`["plan",true]` + "\n")
}

func TestAFailureToLogIsAmongTheWarningsOfAnImportAndADeposit(t *testing.T) {
	const warning = "is not in the audit log yet"
	w := begin(t)
	c := serve(w, "")
	w.Run("mkdir d; echo x > d/a")
	bag := foreignBag(w)
	w.Run("echo spoilt > ~/.config/reprise/audit.key")
	c.do("POST", "/data/packages?name=sent", bag).is(201, "data/sent@1 "+warning)
	w.Run("reprise import bag --json 2> /dev/null | jq -r '.warnings[]'").Says("data/bag@1 " + warning)
	if said := w.Run("reprise import bag").Stderr; strings.Count(said, warning) != 1 {
		t.Errorf("want the warning once, got:\n%s", said)
	}
}
