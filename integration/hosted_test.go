package integration

import (
	"testing"

	"example.org/reprise/integration/internal/rig"
	"example.org/reprise/internal/storage/remote/remotetest"
)

// served returns a world whose archive is on a server, in the folder $SERVED.
func served(t *testing.T, server *remotetest.Server) *rig.World {
	w := rig.AsSelf(t)
	w.Env = append(append(w.Env, server.Env...), "REPRISE_ARCHIVE="+server.URL+"/a/", "SERVED="+server.Dir+"/a", "XDG_CACHE_HOME="+w.Dir+"/cache", "XDG_CONFIG_HOME="+w.Dir+"/config")
	return w
}

func eachServer(t *testing.T, kinds []string, test func(*rig.World, *remotetest.Server)) {
	t.Parallel()
	for _, kind := range kinds {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			server := remotetest.Kinds[kind](t)
			test(served(t, server), server)
		})
	}
}

func TestAnArchiveOnAServerIsReadAndThenWorksOffline(t *testing.T) {
	eachServer(t, []string{"http", "s3", "sftp"}, func(w *rig.World, server *remotetest.Server) {
		want := w.Run(`mkdir d m; head -c 9M /dev/urandom > d/big; seq 9 > d/small; export REPRISE_ARCHIVE=$SERVED
			reprise record -n job -- cksum d/big; (reprise add -n d d; reprise add -n d d; reprise rm d@2; reprise add -n unread /etc/passwd) > /dev/null`).Stdout
		w.Run(`reprise ls; reprise show job`).Says("experiment/job@1", "data/d@1", "cksum d/big").Omits("d@2")
		w.Run(`reprise run job --check; reprise extract d x > /dev/null; diff -r d x`).Prints(want)
		w.Run(`reprise mount m -d; diff -r d m/data/d/rootfs; ls m; reprise umount m`).Prints("data\nexperiment\n")
		w.Run(`reprise export job --format bagit -o bag; reprise audit verify bag/reprise/token.json; reprise -a copy sync --from $REPRISE_ARCHIVE`).Says("Copied 3 versions")
		w.Try(`reprise show jop`).Exits(1).Says("did you mean experiment/job")
		server.Stop()
		w.Run(`reprise run experiment/job --check`).Prints(want).Says("did not answer")
		w.Try(`rm -r $W/cache; reprise run job`).Exits(125).Says("unreachable").Omits("no such package")
	})
}

func TestOnlyWhatIsTouchedIsFetchedAndAllOfThatIsVerified(t *testing.T) {
	t.Parallel()
	server, sent := remotetest.CountingHTTP(t)
	w := served(t, server)
	w.Run(`mkdir d m; head -c 40M /dev/urandom > d/big; seq 999 > d/small; seq 9 > d/other; reprise -a $SERVED add -n d d`)
	w.Run(`reprise mount m -d; cmp {d,m/data/d/rootfs}/small; cmp -i 20M -n 9 {d,m/data/d/rootfs}/big; reprise umount m`)
	if n := sent.Load(); n > 12<<20 {
		t.Errorf("%d bytes were transferred", n)
	}
	w.Try(damageTools+`cp $(object d/small $SERVED) $(object d/other $SERVED); reprise extract d x`).Exits(3).Says("x/other", "another hash")
	w.Try(`reprise add -n e d`).Exits(1).Says("can only be read")
	w.Try(`reprise -a ` + server.URL + `/nothing ls`).Exits(1).Says("there is no archive")
}

func TestAWebServersCatalogueMayBeBehindOrAbsent(t *testing.T) {
	t.Parallel()
	w := served(t, remotetest.HTTP(t))
	w.Run(`echo > f; reprise -a $SERVED add -n d f; cp $SERVED/catalog.txt old; for i in 2 3; do reprise -a $SERVED add -n d f; done; reprise -a $SERVED rm d@3; cp old $SERVED/catalog.txt`)
	w.Run(`reprise show d`).Says("data/d@2")
	w.Run(`rm $SERVED/catalog.txt; reprise show data/d`).Says("data/d@2")
	w.Try(`reprise ls`).Exits(1).Says("reprise reindex")
	for _, cure := range []string{"reindex", "scrub"} {
		w.Run(`rm -f $SERVED/catalog.txt; reprise -a $SERVED `+cure+`; reprise ls`).Says("data/d@1", "data/d@2")
	}
}

func TestSeveralMachinesWriteToOneServer(t *testing.T) {
	eachServer(t, []string{"s3", "sftp"}, func(w *rig.World, _ *remotetest.Server) {
		w.Run(`head -c 3M /dev/urandom > shared
			for i in 1 2 3 4; do (
				export XDG_CACHE_HOME=$W/cache$i XDG_CONFIG_HOME=$W/config$((i % 2))
				reprise record -n job -- sh -c "cksum shared; echo $i"; reprise add -n d shared
			) & jobs+=($!); done; for job in ${jobs[@]}; do wait $job; done; rm shared`).Omits("warning")
		w.Run(`for i in 1 2 3 4; do reprise run job@$i --check | tail -n1; done | sort | xargs; grep -c ^names $SERVED/catalog.txt`).Prints("1 2 3 4\n8\n")
		w.Run(`reprise audit --json | jq -c '[.versions, .findings, .logged]'`).Prints("[8,[],[]]\n")
		w.Run(`reprise replica add usb ../usb; reprise sync; reprise status`).Says("Copied 8 versions")
		w.Try(damageTools+`rot /usr/bin/cksum $SERVED; reprise scrub --all`).Exits(3).Says("corrupt at here", "repaired from usb")
		w.Run(`reprise rm --all job; reprise gc; reprise extract d x; reprise scrub --all`).Omits("Deleted 0")
	})
}

func TestGCLeavesAnArchiveAloneWhileAnotherMachineWrites(t *testing.T) {
	t.Parallel()
	w := served(t, remotetest.SFTP(t))
	w.Run(`echo 1 > f; reprise add -n d f; mkfifo go`)
	recording := w.Command(`reprise record -n job -- sh -c 'cat f; touch started; read x < go'`)
	w.Must(recording.Start())
	w.Eventually(`test -e started`)
	w.Try(`reprise gc`).Exits(1).Says("another machine is writing")
	w.Try(`reprise -a $SERVED gc`).Exits(1).Says("another machine is writing")
	w.Run(`echo > go`)
	w.Must(recording.Wait())
	w.Run(`touch -d '1 hour ago' $SERVED/tmp/remote/killed.write; reprise -a $SERVED gc; ls $SERVED/tmp/remote`).Prints("Deleted 0 objects and freed 0 B.\n")
	w.Try(`reprise gc`).Exits(1).Says("run gc on its own machine")
	w.Try(`mkdir $SERVED/../home; echo > $SERVED/../home/thesis; reprise -a ${REPRISE_ARCHIVE%a/}home add -n d f`).Exits(1).Says("not a reprise archive", "thesis")
}
