package integration

import (
	"strings"
	"testing"

	"example.org/reprise/integration/internal/rig"
)

// mounted runs `reprise mount ../mnt` until the test ends. Its messages go to ../log.
func mounted(w *rig.World, flags string) {
	w.Helper()
	w.Run("reprise mount ../mnt " + flags + " > ../log 2>&1 & echo $! > ../pid; until grep -qs Mounted ../log; do kill -0 $! || { cat ../log; exit 1; }; sleep 0.02; done")
	w.Cleanup(func() {
		w.Run("reprise umount ../mnt")
		w.Eventually(noProcesses)
		w.Run("cat ../log").Omits("DATA RACE", "panic")
	})
}

func TestTheCatalogueBehavesLikeADisk(t *testing.T) {
	rig.AsBoth(t, func(w *rig.World) {
		w.Run(`mkdir -p src/d; head -c 5M /dev/urandom > src/big; cp /bin/echo src/; ln src/big src/d/same; ln -s big src/link; truncate -s 1G src/sparse
			echo s > seen; $W/../static/reprise add -n tree src`)
		mounted(w, "")
		w.Run(`reprise record -n job -- sh -c 'test -e seen; echo 1 > out'; cd ../mnt; ls . experiment experiment/job; cat experiment/job/outputs/$W/work/out`).
			Prints(".:\ndata\nexperiment\n\nexperiment:\njob\njob@1\n\nexperiment/job:\ndescription.json\nmountmap.toml\noutputs\nrootfs\n1\n")
		w.Run(`reprise record -n job -- sh -c 'echo 2 > out'; cd ../mnt/experiment; cat job{@1,}/outputs/$W/work/out
			ls job@1/rootfs/$W/work; jq .inputs.totals.metadata_only.files job@1/description.json`).Prints("1\n2\n1\n")
		w.Run(`cp -a ../mnt/experiment copy; m=../mnt/data/tree/rootfs; $m/echo executed
			mkdir untarred; tar -S -C $m -c . | tar -C untarred -x; rsync -aHS $m/ synced; rsync -aHn --itemize-changes src/ $m/
			for d in untarred synced; do cmp src/big $d/big; test $d/big -ef $d/d/same; done
			test $(du -s src | cut -f1) = $(du -s $m | cut -f1); df $m > /dev/null
			python3 -S -c 'import mmap, sys; f = open(sys.argv[1], "rb"); print(mmap.mmap(f.fileno(), 0, prot=mmap.PROT_READ)[:] == open("src/big", "rb").read())' $m/big`).
			Prints("executed\nTrue\n")
		w.Try("touch ../mnt/data/tree/rootfs/new").Exits(1).Says("Read-only")
		const inodes = "find . -printf '%i %p\n'"
		w.Run("mkdir again; reprise mount again -d; (cd again; " + inodes + "); reprise umount again").Prints(w.Run("cd ../mnt; " + inodes).Stdout)
		w.Run("reprise rm job@1; sleep 0.1; ls ../mnt/experiment").Says("job\njob@2\n")
	})
}

// It runs alone, since any other test's reprise would clear the dead mount too.
func TestAMountEndsCleanlyHoweverItsDaemonDoes(t *testing.T) {
	ends := func(w *rig.World) {
		const start = "set -m; reprise mount mnt & until test -e mnt/data; do sleep 0.02; done; "
		w.Run("reprise add -n x ../home")
		w.Run(start + "kill -INT $!; wait $!; ls mnt").Prints("")
		for _, next := range []string{"reprise ls", "reprise umount mnt", "reprise mount mnt -d; ls mnt/data; reprise umount mnt"} {
			w.Run(start + "kill -9 $!; wait $! || true; if df mnt; then exit 1; fi; " + next)
			if points := w.Mounts(); points != nil {
				w.Fatalf("after %s, %s is still mounted", next, points)
			}
		}
		w.Run(start + "kill -STOP $!; reprise ls; kill -CONT $!; reprise umount mnt") // a suspended daemon holds nobody up
		w.Try("reprise mount mnt -d --map missing.toml").Exits(1).Says("missing.toml")
	}
	t.Run("root", func(t *testing.T) { ends(rig.AsRoot(t)) })
	t.Run("user", func(t *testing.T) { ends(rig.New(t)) })
}

const everyRule = `
[[mount]]
path = "/"
package = "base"` + rulesBelowTop

const rulesBelowTop = `
[[mount]]
path = "/opt/deep/lib"
package = "software/lib"
subpath = "/v2"
[[mount]]
path = "/data/ro"
host = "./ro"
[[mount]]
path = "/data/rw/"
host = "~/rw"
writable = true
[[mount]]
path = "/data/rw/closed"
deny = true
[[mount]]
path = "/home/*/.ssh"
deny = true
[[mount]]
path = "/alias/hidden"
hide = true
[[mount]]
path = "/archive"
catalog = true
`

func prepareRules(w *rig.World) {
	w.Write("map.toml", everyRule)
	w.Run(`mkdir -p base/{home/me/.ssh,real} lib/v2 ro ~/rw/closed; echo key > base/home/me/.ssh/k; echo two > lib/v2/version; echo mine > ro/f
		echo x | tee base/real/{hidden,shown} ~/rw/closed/f; ln -s real base/alias; ln -s home/me/.ssh base/shortcut; ln -s closed ~/rw/link
		reprise add -n base base; reprise add -n software/lib lib`)
}

// probeRules is run at the top of the tree.
const probeRules = `cat opt/deep/lib/version data/ro/f archive/software/lib/rootfs/v2/version; ls real opt data
	for f in home/me/.ssh/k shortcut/k real/../home/me/.ssh/k data/rw/closed/f data/rw/link/f real/hidden alias/hidden; do cat $f 2>&1 | cut -d: -f3; done
	{ echo no > data/ro/f; } 2>&1 | cut -d: -f4; mv data/rw/closed data/rw/open 2>/dev/null; echo written > data/rw/new`

var rulesSeen = "two\nmine\ntwo\ndata:\nro\nrw\n\nopt:\ndeep\n\nreal:\nshown\n" +
	strings.Repeat(" Permission denied\n", 5) + strings.Repeat(" No such file or directory\n", 2) + " Read-only file system\n"

func TestEveryKindOfRuleInAMount(t *testing.T) {
	rig.AsBoth(t, func(w *rig.World) {
		prepareRules(w)
		mounted(w, "--map map.toml")
		w.Run("cd ../mnt; set +e; " + probeRules).Prints(rulesSeen)
		w.Run("cat ~/rw/new ~/rw/closed/f").Prints("written\nx\n")
	})
}

func TestEveryKindOfRuleInARun(t *testing.T) {
	onEach(t, exactEngines, func(w *rig.World) {
		prepareRules(w)
		w.Write("probe", probeRules)
		w.Write("map.toml", rulesBelowTop+`
[[mount]]
path = "/home"
package = "base"
subpath = "/home"
[[mount]]
path = "/real"
package = "base"
subpath = "/real"
[[mount]]
path = "/alias"
package = "base"
subpath = "/real"
[[mount]]
path = "/shortcut"
deny = true
[[mount]]
path = "/real/hidden"
hide = true`)
		w.Run("reprise record -n box --whole probe -- bash -c 'for p in cat ls cut mv; do $p --version; done' > /dev/null")
		w.Run("reprise run box $ON --map map.toml -- bash -c 'cd /; . $W/work/probe'; test ! -e box.out").Prints(rulesSeen)
		w.Run("cat ~/rw/new ~/rw/closed/f").Prints("written\nx\n")
	})
}

func TestAReaderSwapsInTheirOwnData(t *testing.T) {
	w := begin(t)
	w.Run(`mkdir -p v1 v2 mine; echo old > v1/f; echo new > v2/f; echo mine > mine/f; ln -s v1 lib
		reprise record -n job -- cat lib/f; reprise add -n newer v2; printf '[[mount]]\npath = "%s/lib/f"\npackage = "newer"\nsubpath = "/f"\n' $PWD > map.toml`)
	for _, engine := range allEngines {
		w.Run("for m in '--map map.toml' \"-M $PWD/lib=mine\" \"-M $PWD/v1/f=mine/f\"; do reprise run job --engine " + engine + " $m; done; test ! -e job.out").Prints("new\nmine\nmine\n")
	}
	w.Write("deny.toml", "[[mount]]\npath = \""+w.Work+"/lib\"\ndeny = true\n")
	w.Try("reprise run job --map deny.toml -- cat v1/f").Exits(1).Says("Permission denied")
	w.Try("reprise run job --map deny.toml --engine tree").Exits(125).Says("needs --engine fuse")
}

func TestSIGHUPReloadsOrKeepsTheMap(t *testing.T) {
	w := begin(t)
	w.Run(`mkdir a b; echo a > a/f; echo b > b/f; touch b/more; reprise add -n a a; reprise add -n b b; printf '[[mount]]\npath = "/d/e"\npackage = "a"\n' > map.toml`)
	mounted(w, "--map map.toml")
	w.Run("cat ../mnt/d/e/f; test ! -e ../mnt/d/e/more -a ! -e ../mnt/new").Prints("a\n")
	w.Run(`sed -i 's/"a"/"b"/' map.toml; printf '[[mount]]\npath = "/new"\nhost = "a"\n' >> map.toml; kill -HUP $(cat ../pid)`)
	w.Eventually("grep reloaded ../log")
	w.Run("cat ../mnt/d/e/{f,more} ../mnt/new/f").Prints("b\na\n")
	w.Run(`sed -i 's/"b"/"c"/' map.toml; kill -HUP $(cat ../pid)`)
	w.Eventually("grep 'old map stays.*map.toml:1.*no such package' ../log")
	w.Run("cat ../mnt/d/e/f").Prints("b\n")
}

func TestMapsAreReadAsPeopleSaveThem(t *testing.T) {
	w := begin(t)
	w.Run(`mkdir mine; echo mine > mine/f; reprise record -n job -- cat mine/f; printf '[[mount]]\npath = "/in/"\nhost = "~/../work/mine/"\n' > clean`)
	for _, save := range []string{`cat`, `sed 's/$/\r/'`, `sed '1s/^/\xef\xbb\xbf/'`, `iconv -t UTF-16`, `iconv -t UTF-16BE`} {
		w.Run(save + " clean > map; reprise run job --map map -- cat /in/f").Prints("mine\n")
	}
	w.Try("sed s/host/hots/ clean > map; reprise run job --map map").Exits(125).Says("map:3", "hots", "host")
	w.Try("cat clean clean > map; reprise run job --map map").Exits(125).Says("map:4", "/in")
}

func TestParrotMountlists(t *testing.T) {
	w := begin(t)
	w.Run(`mkdir -p a/sub b; echo a > a/sub/f; echo b > b/f; echo s > a/secret; reprise record -n job -- cat b/f
		printf '# the last match wins\n/in/sub %s/b\n/in %s/a r\n/in/secret DENY\n' $PWD $PWD > list`)
	w.Try("reprise run job --map list -- cat /in/sub/f /in/secret").Exits(1).Prints("a\n").Says("Permission denied")
	w.Run("reprise export job --format mountlist -o exported; cat exported").Says("/ "+w.Work+"/exported.rootfs", "/proc ")
	mounted(w, "--map exported")
	w.Run("cat ../mnt/$PWD/b/f").Prints("b\n")
}

func TestDamageGivesEIOAndNamesThePath(t *testing.T) {
	w := begin(t)
	w.Run(`mkdir src; seq 9999 > src/bad; echo fine > src/good; reprise add -n x src; reprise record -n job -- sha256sum src/bad
		h=$(sha256sum < src/bad); seq 2 10000 | zstd -f > $REPRISE_ARCHIVE/objects/${h:0:2}/${h:2:62}.zst`)
	mounted(w, "")
	w.Try("cat ../mnt/data/x/rootfs/{good,bad} ../log").Exits(1).Says("fine\nMounted", "Input/output error", "/data/x/rootfs/bad: object", "damaged")
	w.Try("reprise run job --check").Exits(3).Prints("").Says("/src/bad: object", "Input/output error")
	w.Try("reprise run job --engine tree").Exits(125).Says("/src/bad", "damaged")
	w.Try("reprise extract x out").Exits(3).Says("out/bad")
	w.Run("test ! -e out/bad")
}

// With the daemon suspended, a single request would hang the reader.
func TestWhatWasReadOnceNeedsNoFurtherRequest(t *testing.T) {
	w := begin(t)
	w.Run("mkdir -p src/d; seq 99999 > src/d/f; ln -s d/f src/link; reprise add -n x src")
	mounted(w, "")
	w.Run(`cd ../mnt/data/x/rootfs; look='cksum link; stat -c %s d/f; test ! -e d/missing'; bash -c "$look; $look" > /dev/null
		kill -STOP $(cat $W/pid); trap 'kill -CONT $(cat $W/pid)' EXIT; env -u PWD -u OLDPWD timeout -s KILL 60 sh -ec "$look"`).Says("588888\n")
}
