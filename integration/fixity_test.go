package integration

import (
	"testing"

	"example.org/reprise/integration/internal/rig"
)

// damageTools lets a script spoil the object that holds a file's content.
const damageTools = `
object() { local h; h=$(sha256sum < "$1"); echo "${2:-$REPRISE_ARCHIVE}/objects/${h:0:2}/${h:2:62}.zst"; }
rot() { printf rot | dd of="$(object "$@")" bs=1 seek=9 conv=notrunc status=none; }
`

// replicated is an archive with the package data/d, and its replica in $W/usb.
func replicated(t *testing.T) *rig.World {
	w := begin(t)
	w.Run(`mkdir -p d/sub; seq 1000 > d/a; seq 2000 > d/sub/b; reprise add -n d d; reprise replica add usb ../usb`)
	w.Run(`reprise sync`).Says("Copied 1 version and 5 objects")
	return w
}

func TestScrubNamesWhatIsHitAndWhatToDo(t *testing.T) {
	w := begin(t)
	w.Try(`reprise scrub`).Exits(1).Says("there is no archive", "sync --from")
	w.Run(`mkdir d; seq 1000 > d/a; cp d/a d/twin; reprise add -n d d; reprise add -n e d`)
	w.Run(`reprise status`).Says("checks due", "never", "With one copy")
	w.Run(`reprise scrub`).Says("Found no damage")
	w.Run(damageTools + `rot d/a; reprise scrub`).Says("Checked 0 objects")
	w.Try(`reprise scrub --all`).Exits(3).Says("corrupt at here", "data/d@1 rootfs/a", "data/e@1 rootfs/twin", "`reprise add` of a good copy")
	w.Run(`grep -l rot $REPRISE_ARCHIVE/damaged/*; grep -c 'damage .*data/e@1 rootfs/twin' $REPRISE_ARCHIVE/events.log`)
	w.Try(`reprise scrub`).Exits(3).Says("corrupt at here")
	w.Try(`reprise status --json | jq -r '.health, .copies, .problems[0].uses[0].path'`).Exits(3).Prints("damaged\n0\nrootfs/a\n")
	w.Run(`reprise add -n again d > /dev/null; reprise status`).Omits("damaged")
	w.Run(`reprise scrub > /dev/null; reprise status --json | jq -r .health; reprise extract d out > /dev/null; diff -r d out`).Prints("ok\n")
}

func TestScrubRepairsEachSiteFromTheOther(t *testing.T) {
	w := replicated(t)
	w.Run(`reprise replica ls`).Says("usb", w.Dir+"/usb")
	w.Run(`reprise sync; reprise status --json | jq .copies`).Prints("Nothing to copy from here to usb.\n2\n")
	w.Try(damageTools+`rot d/a; rm $(object d/sub/b ../usb); reprise scrub --all`).Exits(3).
		Says("corrupt at here", "repaired from usb", "missing at usb", "repaired from here", "repaired 2")
	w.Run(`reprise scrub --all; diff -r $REPRISE_ARCHIVE/objects ../usb/objects`)
	// A replica is an ordinary archive.
	w.Run(`reprise -a ../usb scrub --all; reprise -a ../usb audit; sh ../usb/recover.sh data/d out; diff -r d out/rootfs`)
	w.Try(`mv ../usb ../away; reprise scrub --all`).Exits(1).Says("unreachable at usb", "Is its disk mounted?").Omits("missing")
	w.Try(`reprise sync`).Exits(1).Says("reprise replica add usb")
	w.Run(`reprise replica add usb ../usb > /dev/null; reprise status --json | jq .copies`).Prints("1\n")
	w.Run(`reprise sync; reprise replica rm usb; reprise -a ../usb scrub --all`)
}

func TestAMountOrARunHealsWhatItMeets(t *testing.T) {
	w := replicated(t)
	w.Run(`reprise record -n job -- cat d/sub/b > want; reprise sync`)
	for _, engine := range allEngines {
		w.Run(damageTools+`rot d/sub/b; rm $(object /usr/bin/cat); reprise run job --engine `+engine+` | cmp - want`).Says("repaired from usb", "d/sub/b")
		w.Run(`reprise scrub --all`)
	}
	w.Run(damageTools + `rot d/a; mkdir m; reprise mount m -d; cmp m/data/d/rootfs/a d/a; reprise umount m`)
	w.Eventually(`grep -q 'repair .*data/d@1 rootfs/a' $REPRISE_ARCHIVE/events.log`)
	w.Run(`reprise scrub --all`)
	// An archive that takes no writes is still read whole.
	w.Run(damageTools + `rot d/a; chmod -R a-w $REPRISE_ARCHIVE; reprise extract d out; diff -r d out`).Says("the repair failed")
	w.Try(`reprise scrub --all`).Exits(3).Says("the repair failed", "dates of these checks are not kept")
}

func TestALostArchiveIsRestoredFromOneReplica(t *testing.T) {
	w := replicated(t)
	w.Run(`reprise add -n gone d; reprise rm gone; reprise record -n job -- cat d/a; reprise sync; reprise ls --json > before`)
	w.Run(`cp -a $REPRISE_ARCHIVE old; rm -r $REPRISE_ARCHIVE; reprise sync --from ../usb`).Says("Copied 2 versions", "restored config.toml")
	w.Run(`reprise ls --json | cmp - before; cmp old/config.toml $REPRISE_ARCHIVE/config.toml; diff -r old/audit $REPRISE_ARCHIVE/audit`)
	w.Run(`reprise run job --check; reprise scrub --all; reprise audit`)
	w.Run(`reprise add -n gone d`).Says("data/gone@2")
	// On another machine, with none of the user's state, and from a replica that has lost a name.
	w.Run(`export HOME=$W/scratch; rm ../usb/names/data/d/1.json; reprise -a new sync --from ../usb; reprise -a new ls --json | cmp - before`)
	w.Try(`reprise sync --from ../typo`).Exits(1).Says("there is no archive")
}

func TestRemovalDoesNotSpreadAndNoVersionIsOverwritten(t *testing.T) {
	w := replicated(t)
	w.Run(`reprise rm d; reprise gc; reprise sync; reprise scrub --all; reprise audit; reprise -a ../usb extract d out; diff -r d out`)
	w.Run(`reprise sync --from usb; reprise ls --json | jq length`).Says("Nothing to copy", "0\n")
	w.Run(`reprise add -n e d; reprise sync; reprise -a ../usb rm e; reprise -a ../usb gc; reprise sync --from usb; reprise scrub --all; reprise show e`)
	w.Run(`reprise add -n clash d; reprise -a ../usb add -n clash d/sub; reprise add -n fine d`)
	w.Try(`reprise sync`).Exits(3).Says("Left out data/clash@1", "Neither is overwritten", "Copied 1 version")
	w.Run(`reprise -a ../usb ls clash`).Omits("sub")
}

func TestReplicaAddRefusesWhatCannotBeOne(t *testing.T) {
	w := replicated(t)
	for command, why := range map[string]string{"x d": "not empty", "x $REPRISE_ARCHIVE/sub": "lies in it", "x ../usb/": "no further copy",
		"usb ../other": "already", "x https://127.0.0.1/a": "cannot be listed and written", "'a b' ../other": "needs a name"} {
		w.Try(`reprise replica add ` + command).Exits(1).Says(why)
	}
	w.Run(`reprise replica ls --json | jq length; ls d`).Prints("1\na\nsub\n")
}

func TestAStrangersSettingsRunNothingUntilAllowed(t *testing.T) {
	w := replicated(t)
	w.Run(`printf '[events]\ncommand = "cat >> $W/told"\n' >> $REPRISE_ARCHIVE/config.toml; cp -a $REPRISE_ARCHIVE theirs`)
	w.Try(damageTools+`rot d/a theirs; reprise -a theirs scrub --all`).Exits(3).Says("may be someone else's", "no site has a good copy")
	w.Run(`test ! -e $W/told; reprise -a theirs config --allow`).Says("allowed the command")
	w.Try(`reprise -a theirs scrub`).Exits(3).Says("repaired from usb")
	w.Run(`jq -r '.events[].kind' $W/told`).Prints("repair\n")
}

func TestScrubChecksExternalReferences(t *testing.T) {
	w := begin(t)
	w.Run(`mkdir big; seq 700000 > big/a; seq 9 > big/b; reprise record -n job --external big -- cksum big/a big/b`)
	w.Run(`reprise scrub`).Says("at external")
	w.Try(`printf x | dd of=big/a bs=1 seek=4000000 conv=notrunc; rm big/b; reprise scrub --all`).Exits(3).
		Says("corrupt at external", "missing at external", "experiment/job@1 rootfs"+w.Work+"/big/a", "internalize")
	w.Try(`reprise status`).Exits(3).Says("/big/b")
	w.Run(`HOME=$W/scratch reprise scrub --all`).Says("--allow-external").Omits("at external")
}

func TestAMountScrubsInTheBackground(t *testing.T) {
	w := replicated(t)
	w.Try(`mkdir m; cp $REPRISE_ARCHIVE/config.toml good; echo oops >> $REPRISE_ARCHIVE/config.toml; reprise mount m -d --scrub`).Exits(1).Says("config.toml:4")
	w.Run(`(printf '[scrub]\ncycle = "2s"\n'; cat good) > $REPRISE_ARCHIVE/config.toml; reprise mount m -d --scrub 2>&1 | grep -oP 'process \K\d+' > pid`)
	defer w.Run(`reprise umount m`)
	w.Eventually(`for t in /proc/$(cat pid)/task/*; do ionice -p ${t##*/}; done | grep -c idle | grep -x 1`)
	w.Run(damageTools + `rot d/a; rot d/sub/b ../usb`)
	w.Eventually(`diff -r $REPRISE_ARCHIVE/objects ../usb/objects`)
	w.Eventually(`grep -q 'repair corrupt at usb.*rootfs/sub/b' $REPRISE_ARCHIVE/events.log`)
	w.Run(`reprise record -n job -- cat d/a; reprise run job --check`)
}
