package integration

import (
	"testing"

	"example.org/reprise/integration/internal/rig"
)

// forgeryTools rewrite an archive as someone would who has its folder, but not the user's key.
const forgeryTools = `
names=$REPRISE_ARCHIVE/names/data
forger() { HOME=$W/scratch reprise "$@"; }
point() { # name, number, package id
	local at; at=$(jq -r .created $names/$1/1.json)
	printf '{"name":"data/%s@%s","package":"%s","created":"%s","check":"%s"}\n' $1 $2 $3 $at \
		$(printf 'data/%s@%s %s %s' $1 $2 $3 $at | sha256sum | cut -c-16) > $names/$1/$2.json
}
`

// audited has data/a@1, data/a@2 and data/b@1, witnessed by $W/usb. $W/early is the archive after the first.
func audited(t *testing.T) *rig.World {
	w := begin(t)
	w.Run(`reprise replica add usb ../usb; echo 1 > f; reprise add -n a f; cp -a $REPRISE_ARCHIVE ../early
		echo 2 > f; reprise add -n a f; echo 3 > f; reprise add -n b f; reprise sync`)
	w.Run(`reprise audit`).Says("no difference", "usb", "you")
	return w
}

func TestAuditDetectsTamperingAndRestoreUndoesIt(t *testing.T) {
	for name, c := range map[string]struct{ forgery, finding string }{
		"swapped":         {`echo evil > f; point a 2 $(reprise -a x add -n x f --json | jq -r .id); cp -r x/objects $REPRISE_ARCHIVE`, "swapped: data/a@2 at here"},
		"pointed back":    {`point a 2 $(jq -r .package $names/a/1.json)`, "rolled back: data/a@2 at here"},
		"newest deleted":  {`rm $names/a/2.json`, "rolled back: data/a@2 at here"},
		"dropped":         {`rm -r $names/a/?.json`, "dropped: data/a@2 at here"},
		"removal by them": {`forger rm a@2`, "rolled back: data/a@2 at here: it is marked as removed"},
		"at the replica":  {`rm ../usb/names/data/a/2.json`, "rolled back: data/a@2 at usb"},
	} {
		t.Run(name, func(t *testing.T) {
			w := audited(t)
			w.Run(forgeryTools + c.forgery + `; reprise reindex; reprise gc`)
			w.Try(`reprise audit`).Exits(3).Says(c.finding, "reprise audit restore data/a@2").Omits("data/b")
			w.Run(`grep tampering $REPRISE_ARCHIVE/events.log; reprise audit restore a@2; reprise scrub --all || [ $? = 3 ]`)
			w.Run(`reprise audit; reprise extract a out; cat out/f`).Says("no difference", "2\n")
		})
	}
}

func TestEitherWitnessAloneExposesARewrittenLog(t *testing.T) {
	for witness, other := range map[string]string{"the replica": `rm -r ~/.config/reprise/archives/*/audit`, "the user's record": `reprise replica rm usb`} {
		t.Run(witness, func(t *testing.T) {
			w := audited(t)
			w.Run(forgeryTools + other + `; rm -r $REPRISE_ARCHIVE/{audit,names,objects,index}
				for n in a a; do echo evil $RANDOM > f; forger add -n $n f; done`)
			w.Run(`cp -a $REPRISE_ARCHIVE forged; HOME=$W/scratch reprise -a forged audit`).Says("no difference")
			w.Try(`reprise audit`).Exits(3).Says("swapped: data/a@1 at here", "swapped: data/a@2 at here", "dropped: data/b@1 at here")
			w.Try(`reprise audit restore a@1`).Exits(1).Says("give one of those ids")
		})
	}
}

func TestAnOldBackupIsARollbackAndScrubBringsTheRestBack(t *testing.T) {
	w := audited(t)
	w.Run(`rm -r $REPRISE_ARCHIVE; cp -a ../early $REPRISE_ARCHIVE`)
	w.Try(`reprise audit`).Exits(3).Says("rolled back: the log", "rolled back: data/a@2", "dropped: data/b@1")
	// Going on with the shortened log would fork it.
	w.Try(`reprise add -n c f; reprise scrub`).Exits(3).Says("repaired from the audit log", "repaired from usb")
	w.Run(`reprise sync; reprise audit; reprise extract b out; cat out/f`).Says("no difference", "3\n")
}

func TestAForkIsReportedUntilItIsForgotten(t *testing.T) {
	w := audited(t)
	w.Run(`cp -a $REPRISE_ARCHIVE ../old; cp -a ~/.config ../config; reprise add -n c f; reprise sync
		rm -r $REPRISE_ARCHIVE ~/.config; mv ../old $REPRISE_ARCHIVE; mv ../config ~/.config; reprise add -n d f`)
	w.Try(`reprise audit`).Exits(3).Says("forked: the log", "dropped: data/c@1")
	w.Try(`reprise sync`).Exits(1).Says("disagree about the audit log")
	w.Run(`reprise audit forget $(basename $REPRISE_ARCHIVE/audit/* .log); reprise sync; reprise audit; ls ../usb/damaged/audit/*`)
}

func TestSwappedAndShadowingVersionsAreNeverSignedOrSent(t *testing.T) {
	w := audited(t)
	w.Run(forgeryTools + `reprise replica add new ../new; point a 3 $(jq -r .package $names/a/1.json); point b 1 $(jq -r .package $names/a/1.json)`)
	w.Try(`reprise sync new`).Exits(3).Says("Left out data/b@1", "Left out data/a@3")
	w.Try(`reprise scrub`).Exits(3).Says("not the package that was logged")
	w.Try(`reprise audit`).Exits(3).Says("rolled back: data/a@3 at here: it is version 1 again", "swapped: data/b@1")
	w.Try(`reprise audit token b`).Exits(1)
	w.Run(`reprise audit accept a@3 b; reprise audit restore b; reprise sync; reprise audit`)
}

func TestAnArchiveFromBeforeTheLogIsEntered(t *testing.T) {
	w := begin(t)
	w.Run(`echo 1 > f; reprise add -n a f; echo 2 > f; reprise add -n a f; reprise add -n b f; reprise rm b; rm -r $REPRISE_ARCHIVE/audit ~/.config`)
	w.Run(`reprise audit`).Says("data/a@2 was not in the audit log", "no difference")
	w.Try(`rm $REPRISE_ARCHIVE/names/data/a/1.json; reprise audit`).Exits(3).Says("dropped: data/a@1")
	w.Run(`reprise gc`).Says("its objects stay")
	w.Run(`reprise audit accept a@1; reprise audit; reprise gc`).Omits("its objects stay")
	// A new archive in the same place owes nothing to the old one.
	w.Run(`rm -r $REPRISE_ARCHIVE; reprise add -n c f; reprise audit`)
}

func TestATokenIsVerifiedWithNothingElse(t *testing.T) {
	w := audited(t)
	w.Run(`reprise audit token a -o token; reprise audit key > key; jq -r .package $REPRISE_ARCHIVE/names/data/a/2.json > id`)
	w.Run(`test $(stat -c %a ~/.config/reprise/audit.key) = 600; ! grep -rF "$(cut -d+ -f5- ~/.config/reprise/audit.key)" $REPRISE_ARCHIVE ../usb`)
	w.Run(`rm -r $REPRISE_ARCHIVE ../usb ~/.config; reprise audit verify token --key "$(cat key)" --json | jq -r .id | cmp - id`)
	w.Run(`reprise audit verify token`).Says("data/a@2", "has not been checked")
	w.Try(`reprise audit verify token --key $(reprise audit key)`).Exits(3).Says("not by the key")
	for _, change := range []string{`.entry |= sub("a@2"; "a@3")`, `.index = 1`, `.index = -1`, `.proof |= .[1:]`,
		`.checkpoint |= sub("\n4\n"; "\n5\n")`, `.log += "A"`} {
		w.Try(`jq '` + change + `' token > forged; reprise audit verify forged`).Exits(3).Says("proves nothing")
	}
	w.Try(`reprise audit verify key`).Exits(1).Says("is not a token")
}

func TestWritersAtOnceShareOneLog(t *testing.T) {
	w := begin(t)
	// An import always gives the same id. Those of add change with the second, and an earlier one named late looks like a rollback.
	w.Run(`echo > f; reprise add -n a f; reprise export a --format bagit -o bag
		for i in 1 2 3 4 5 6; do reprise import bag -n a & reprise audit & done > out; wait; ! grep next: out`)
	w.Run(`reprise audit --json | jq -c '[.versions, (.logs | length), .findings, .logged]'`).Prints("[7,1,[],[]]\n")
}
