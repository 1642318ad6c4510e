package integration

import (
	"testing"

	"example.org/reprise/integration/internal/rig"
)

// traveller has recorded experiment/job, which uses every kind of entry, and has removed its originals.
func traveller(t *testing.T) *rig.World {
	w := begin(t)
	w.Run(`mkdir -p d/empty far; cd d; head -c 5M /dev/urandom > big; ln big hard; ln -s nowhere link; mkfifo fifo; touch nothing
		for name in $'new\nline' 50% $'\xff' 'space ' $'e\u0301' $'\u00e9'; do echo "$name" > "$name"; done; setfattr -n user.a -v b big
		cd ..; truncate -s 200G unread; echo far > far/f
		echo typed | reprise record -n job -m $'A test\nPayload-Oxum: 1.1' --whole d --external far -- sh -c 'cat - far/f; stat -c %s unread; ls -f d > listed; cksum d/big'
		rm -r d unread listed; reprise show job --json | jq -r .id > ../id`)
	return w
}

const sameID = ` --json | jq -r .id | cmp - ../id`

// snapshot describes every file of the archive.
const snapshot = `(cd $REPRISE_ARCHIVE; find . -type f -exec cksum {} + | sort)`

func TestABagComesBackAsTheSamePackageWithItsToken(t *testing.T) {
	w := traveller(t)
	w.Run(`reprise export job --format bagit -o bag`).Says("Metadata only", "still only references", "@renamed")
	w.Run(`reprise bag validate bag; cd bag; sha512sum -c tagmanifest-sha512.txt; grep -v % manifest-sha256.txt | sha256sum -c; grep -c ^Payload-Oxum bag-info.txt`).Says("is valid", "\n1\n")
	w.Run(`reprise export job --format bagit -o bag.zip; reprise export job --format bagit -o - | zstd > piped; unzip -q bag.zip -d u; tar -czf repacked -C u bag
		reprise audit token job > token`)
	for _, path := range []string{"bag", "bag.zip", "piped", "repacked"} {
		w.Run(`export REPRISE_ARCHIVE=$W/other XDG_CONFIG_HOME=$W/stranger; rm -rf $REPRISE_ARCHIVE; reprise import `+path+`; reprise show experiment/job`+sameID+`
			reprise audit token job --origin | cmp - token; reprise scrub --all; reprise run job --check --allow-external`).Says("audit token is valid", "typed\nfar\n")
	}
	// The token goes on to replicas and into further exports.
	w.Run(`export REPRISE_ARCHIVE=$W/other XDG_CONFIG_HOME=$W/stranger; reprise replica add usb ../usb; reprise sync
		reprise -a ../usb export job --format bagit -o again; cmp token again/reprise/token.json`)
	w.Try(`reprise export job --format bagit -o bag`).Exits(1).Says("bag exists")
}

func TestARefusedImportLeavesTheArchiveAsItWas(t *testing.T) {
	w := begin(t)
	w.Run(`mkdir d; seq 9999 > d/f; reprise add -n d d; reprise export d --format bagit -o bag; reprise export d --format bundle -o d.run
		echo new > d/f; reprise add -n d d; reprise audit token d > other.token; reprise rm d@1; reprise gc; ` + snapshot + ` > before`)
	const rebag = `; cd b; rm tagmanifest* manifest* bag-info.txt; find data -type f | xargs md5sum > manifest-md5.txt; cd ..`
	for _, c := range []struct {
		spoil  string
		status int
		says   string
	}{
		{"echo >> b/data/rootfs/f", 3, "data/rootfs/f does not have the checksum"},
		{"echo >> b/data/rootfs/f" + rebag, 3, "lacks the content of rootfs/f"},
		{"echo > b/data/more" + rebag, 3, "data/more is not part of it"},
		{"cp other.token b/reprise/token.json" + rebag, 1, "proves nothing"},
		{"ln -s /etc b/data/etc", 3, "is a symlink"},
		{"rm -r b; tar -cf b bag; truncate -s 9999 b", 1, "cut short"},
		{"rm -r b; tar -cPf b bag ../work/d/f", 1, "climbs out"},
		{"rm -r b; cp -r bag bomb; truncate -s 1T bomb/data/zeros; tar -cSzf b bomb", 1, "--max-size"},
		{"rm -r b; head -c -99 d.run > b", 1, "cut short"},
		{"rm -r b; echo text > b", 1, "not a BagIt bag"},
		{"rm -r b/*", 1, "not a BagIt bag"},
	} {
		w.Try("rm -rf b; cp -r bag b; " + c.spoil + "; reprise import b -n x").Exits(c.status).Says(c.says)
		w.Run(snapshot + " | cmp - before")
	}
	w.Try(`reprise import bag`).Exits(1).Says("calls itself data/d", "-n")
	w.Run(`rm -r b; cp -r bag b; echo > b/data/more`+rebag+`; reprise import b --plain; reprise ls b /`).Says("data/b@1", "more", "rootfs")
}

func TestAnotherToolsBagBecomesADataPackage(t *testing.T) {
	w := begin(t)
	w.Run(`mkdir -p 'My Bag/data/sub' m; cd 'My Bag'; seq 99 > data/sub/f; md5sum data/sub/f > manifest-md5.txt
		printf 'BagIt-Version: 0.96\r\nTag-File-Character-Encoding: ISO-8859-1\r\n' > bagit.txt; printf 'External-Description: Caf\xe9\r\n' > bag-info.txt
		cd ..; zip -qr 'My Bag.zip' 'My Bag'; reprise import 'My Bag.zip'; reprise ls`).Says("data/My-Bag@1", "Café")
	w.Run(`reprise mount m -d; diff -r 'My Bag/data' m/data/My-Bag/rootfs; cmp {'My Bag',m/data/My-Bag/bagit}/bag-info.txt; reprise umount m`)
	w.Try(`echo > 'My Bag/data/sub/f'; reprise bag validate 'My Bag' --json | jq -c '[.valid, (.errors | length)]'`).Exits(3).Prints("[false,1]\n")
}

func TestABundleRunsWithNothingInstalled(t *testing.T) {
	w := traveller(t).Static()
	w.Run(`reprise export job --format bundle -o job.run; rm -r $REPRISE_ARCHIVE ~/.config`).Says("Next: ./job.run")
	for _, engine := range allEngines {
		w.Try(`env -i HOME=$HOME ./job.run --check --allow-external -o out.` + engine + ` --engine ` + engine).Says("typed\nfar\n214748364800\n")
	}
	w.Run(`env -i ./job.run --check --allow-external`).Says("reproduced")
	w.Try(`./job.run`).Exits(125).Says("--allow-external")
	w.Run(`./job.run --help; ./job.run show; ./job.run --allow-external -- cat d/50%; ./job.run extract x --allow-external`).Says("--check", "A test", "50%\n")
	w.Try(`./job.run --chekc`).Exits(2).Says("./job.run --help")
	w.Run(`./job.run export --format bundle -o again.run; cmp job.run again.run; test ! -e $REPRISE_ARCHIVE`)
	w.Run(`unzip -q job.run -d unzipped; reprise -a unzipped show job` + sameID)
	w.Run(`reprise import job.run; reprise show job` + sameID + `; reprise scrub --all`).Says("audit token is valid")
	w.Try(`head -c -1000 job.run > cut.run; chmod +x cut.run; ./cut.run --check`).Exits(125).Says("cut short")
}

func TestSmallExportsReplaceNothingAndAStrayMarkIsNoCrash(t *testing.T) {
	w := begin(t)
	w.Run("echo mine > keep; reprise add -n x keep; reprise export x --format bagit -o bag")
	for _, command := range []string{"export x --format mountlist", "audit token x"} {
		w.Try("reprise " + command + " -o keep").Exits(1).Says("keep exists")
	}
	w.Run(`rm bag/tagmanifest*; printf '\xef\xbb\xbf\n' >> bag/bag-info.txt; reprise bag validate bag; cat keep`).Says("mine")
}
