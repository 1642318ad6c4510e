package integration

import (
	"os"
	"testing"

	"example.org/reprise/integration/internal/rig"
	"example.org/reprise/internal/storage/remote/remotetest"
)

func TestExternalFilesComeFromEveryKindOfSource(t *testing.T) {
	t.Parallel()
	for kind, start := range remotetest.Kinds {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			w, server := rig.AsSelf(t), start(t)
			w.Env = append(w.Env, server.Env...)
			want := w.Run(`mkdir -p data/sub; head -c 5M /dev/urandom > 'data/sub/a b'; echo small > data/small; cp -r data/* ` + server.Dir + `
				reprise record -n job --external data=` + server.URL + ` -- cksum 'data/sub/a b' data/small`).Says("External, kept as hashes only: 2 files").Stdout
			if size := w.Run("rm -r data; " + archiveSize).Number(); size > 5<<20 {
				t.Errorf("the archive holds %d bytes", size)
			}
			w.Run("reprise run job --check").Prints(want)
			w.Run("reprise internalize job; rm -r ~/.cache/reprise "+server.Dir+"/*; reprise run job --check").Says("job@2", want)
		})
	}
}

func TestARunFetchesOnlyTheRangeThatItReads(t *testing.T) {
	w := begin(t).Static()
	server, sent := remotetest.CountingHTTP(t)
	w.Must(os.Chmod(server.Dir, 0o777))
	want := w.Run(`cd ` + server.Dir + `; truncate -s 2G big; head -c 32M /dev/urandom | dd of=big bs=1M seek=1008 conv=notrunc iflag=fullblock status=none
		reprise record -n job --external .=` + server.URL + ` -- sh -c 'dd if=big bs=1M skip=1024 count=1 status=none | cksum'`).Stdout
	w.Run("reprise run job --check").Prints(want)
	first := sent.Load()
	if first < 1<<20 || first >= 8<<20 {
		t.Errorf("%d bytes were transferred", first)
	}
	server.Stop()
	w.Run("reprise run job --check").Prints(want) // from the cache
}

func TestABadSourceGivesEIOUnlessAMirrorIsGood(t *testing.T) {
	w := begin(t)
	want := w.Run(`mkdir data mirror; head -c 3M /dev/urandom > good; cp good data/f; cp good mirror/f
		reprise record -n one --external data -- sha256sum data/f; reprise record -n two --external data --external data=mirror -- sha256sum data/f > /dev/null`).Stdout
	for spoil, says := range map[string]string{
		"printf XXXX | dd of=data/f bs=1 seek=2999999 conv=notrunc status=none": "changed", "truncate -s 1M data/f": "cut short", "rm data/f": "no such file",
	} {
		w.Try("rm -rf ~/.cache; cp good data/f; "+spoil+"; reprise run one").Exits(1).Prints("").Says("Input/output error", "/data/f: ", says)
		w.Try("reprise internalize one").Exits(1).Says(says)
		w.Run("reprise run two --check").Prints(want)
	}
}

func TestAStrangersReferencesNeedConsent(t *testing.T) {
	w := begin(t)
	server, sent := remotetest.CountingHTTP(t)
	w.Must(os.WriteFile(server.Dir+"/f", []byte("far\n"), 0o644))
	w.Run("mkdir data; echo far > data/f; XDG_CONFIG_HOME=$W/author reprise record -n job --external data=" + server.URL + " -- cat data/f")
	host := server.URL[len("http://"):]
	w.Try("reprise run job").Exits(125).Says(host, "--allow-external")
	w.Try("reprise extract job out").Exits(1).Says(host, "--allow-external")
	w.Try("reprise internalize job").Exits(1).Says(host)
	mounted(w, "")
	w.Try("cat ../mnt/experiment/job/rootfs/$PWD/data/f ../log").Exits(1).Says("Input/output error", host, "--allow-external")
	w.Write("../map.toml", "[[mount]]\npath = '/theirs'\npackage = 'job'\n")
	w.Run("reprise record -n own -- cat /dev/null")
	for _, engine := range []string{"fuse", "redirect"} {
		w.Try("reprise run own --map ../map.toml --engine "+engine+" -- cat /theirs/$PWD/data/f").Exits(1).Says("Input/output error", host, "--allow-external")
	}
	if sent.Load() != 0 {
		t.Error("the server was asked")
	}
	w.Run("reprise run job --allow-external").Prints("far\n")
}

func TestAnExternalFileThatTheRunChangesIsStored(t *testing.T) {
	w := begin(t)
	w.Run("mkdir data; echo 1 > data/f; reprise record -n job --external data -- sh -c 'cat data/f; echo 2 > data/f'; reprise run job --check").Prints("1\n1\n")
}

func TestAURLRuleIsVerifiedBeforeItIsServed(t *testing.T) {
	w := begin(t)
	server := remotetest.HTTP(t)
	w.Must(os.Chmod(server.Dir, 0o777))
	w.Run(`seq 99999 > f; cp f ` + server.Dir + `/good; sed '$s/9/8/' f > ` + server.Dir + `/bad; reprise record -n job -- sh -c 'head -n1 f; cat /dev/null'
		for name in good bad; do printf '[[mount]]\npath = "/%s"\nurl = ["%s/gone", "%s/%s"]\nsha256 = "%s"\nsize = %s\n' \
			$name ` + server.URL + " " + server.URL + ` $name $(sha256sum < f | cut -c1-64) $(wc -c < f); done > map.toml`)
	w.Try("reprise run job --map map.toml -- head -n1 /bad").Exits(1).Prints("").Says("Input/output error", "/bad: ", "changed")
	w.Run("reprise run job --map map.toml -- head -n1 /good").Prints("1\n")
	w.Run("echo '/web /http/" + server.URL[len("http://"):] + "/' > list; reprise run job --map list -- head -n2 /web/good").Prints("1\n2\n")
}
