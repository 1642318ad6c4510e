package integration

import (
	"testing"

	"example.org/reprise/integration/internal/rig"
)

// smallDisk mounts a file system of 8 MiB on the folder disk.
func smallDisk(t *testing.T, test func(*rig.World)) {
	t.Parallel()
	for kind, mount := range map[string]string{
		"tmpfs": "mount -t tmpfs -o size=8m none disk",
		"ext4":  "truncate -s 12M ../image; /usr/sbin/mkfs.ext4 -q -m 0 -b 4096 ../image; mount -o loop ../image disk",
	} {
		t.Run(kind, func(t *testing.T) {
			w := rig.AsRoot(t)
			if r := w.Try("mkdir disk; " + mount); r.Status != 0 {
				t.Skip(r.Stderr)
			}
			defer w.Run("umount disk")
			test(w)
		})
	}
}

// fill leaves no block of that disk free.
const fill = `for i in 1 2 3; do cat /dev/zero >> disk/others$i 2> /dev/null || sync -f disk; done; `

// onDisk puts the archive and the user's settings on it.
func onDisk(w *rig.World) {
	w.Env = append(w.Env, "REPRISE_ARCHIVE="+w.Work+"/disk/archive", "XDG_CONFIG_HOME="+w.Work+"/disk/config")
}

func TestRmAndGCFreeAFullDisk(t *testing.T) {
	smallDisk(t, func(w *rig.World) {
		onDisk(w)
		w.Run("head -c 3M /dev/urandom > big; echo kept > kept; reprise add -n big big; reprise add -n kept kept; " + fill)
		w.Try("reprise add -n more /bin/ls").Exits(1).Says("is full", "reprise rm")
		w.Run("reprise rm big; reprise status; reprise gc").Says("Removed data/big@1", "freed 3.0 MiB").Omits("damaged")
		w.Run("reprise add -n more /bin/ls; XDG_CONFIG_HOME=$W/other reprise audit").Says("no difference from the logs in 2 versions")
		w.Run("cat $REPRISE_ARCHIVE/catalog.txt").Says("big/1.removed")
	})
}

func TestDamageFoundOnAFullDiskIsNotForgotten(t *testing.T) {
	smallDisk(t, func(w *rig.World) {
		onDisk(w)
		w.Run(damageTools + "seq 100 > f; reprise add -n f f; reprise scrub; " + fill + "rot f")
		w.Try("reprise scrub --all").Exits(3)
		w.Try("reprise status").Exits(3)
		w.Try("rm disk/others*; reprise status").Exits(3)
		w.Try("reprise scrub").Exits(3)
	})
}

func TestASyncFillsASmallReplicaWithWhatFits(t *testing.T) {
	smallDisk(t, func(w *rig.World) {
		w.Run(`mkdir big; for i in {1..1500}; do head -c 6000 /dev/urandom > big/$i; done; head -c 1M /dev/urandom > small
			reprise add -n big big; reprise add -n small small; reprise replica add usb disk/usb`)
		w.Try("reprise sync").Exits(1).Says("Copied 1 version", "data/big@1 is left out", "no space")
		w.Try("head -c 4M /dev/urandom > later; reprise add -n later later; reprise sync").Exits(1).Says("Copied 1 version")
		w.Run("reprise -a disk/usb ls; reprise scrub --all; reprise audit").Says("data/small", "data/later").Omits("data/big")
	})
}
