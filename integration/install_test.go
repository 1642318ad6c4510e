package integration

import (
	"os"
	"os/exec"
	"testing"

	"example.org/reprise/integration/internal/rig"
	"example.org/reprise/internal/host/testenv"
)

func TestEachWayOfInstallingRecordsAndRuns(t *testing.T) {
	user := begin(t)
	for _, program := range []string{"git", "dpkg", "man"} {
		testenv.Program(t, program)
	}
	// The builder keeps its caches. Its origin has the files as they are now, committed or not.
	b := rig.AsSelf(t)
	b.Env = append(os.Environ(), "W="+b.Dir, "SOURCE="+testenv.Repository(), "MAKEFLAGS=", "PATH="+os.Getenv("PATH")+":/usr/sbin:/sbin")
	if _, err := exec.LookPath("go"); err != nil {
		testenv.Lacks(t, err.Error())
	}
	b.Run(`chmod 755 $W; umask 022; git init -q --bare origin.git; origin() { git --git-dir=origin.git --work-tree="$SOURCE" -c user.name=test -c user.email=test@example.org "$@"; }
		origin add -A; origin commit -q --no-gpg-sign -m Source; origin tag v1.2.3
		git clone -q file://$PWD/origin.git clone; make -C clone -s install dist PREFIX=$PWD/prefix DIST=$PWD ARCHS=$(go env GOARCH)
		git -C clone status --porcelain | diff /dev/null -; rm -rf clone`)

	const dpkg = "dpkg --root=$PWD/root --log=/dev/null --force-not-root --force-script-chrootless "
	b.Run(`mkdir -p root/var/lib/dpkg root/etc/apparmor.d/abi local; touch root/etc/apparmor.d/abi/4.0
		tar -xf reprise-1.2.3-linux-*.tar.gz -C local --strip-components 1; ` + dpkg + "-i reprise_1.2.3_*.deb; readlink root/etc/apparmor.d/reprise").Says("/usr/share/reprise/apparmor")

	for _, prefix := range []string{b.Work + "/prefix", b.Work + "/local", b.Work + "/root/usr"} {
		user.Env = append(user.Env, "PATH="+prefix+"/bin:/usr/bin:/bin", "P="+prefix)
		user.Run(`echo kept > in; reprise --version; reprise record -n x -- cat in; rm in; reprise run x --check`).Says("reprise version 1.2.3 (go", "reproduced")
		user.Run(`MANWIDTH=200 man -M $P/share/man reprise-forecast reprise-workflow-play`).Says("in *.ini files", "--max-events", "$REPRISE_VNC_PASSWORD")
		user.Run(`bash -n $P/share/bash-completion/completions/reprise; ls $P/share/{zsh/*/_reprise,fish/*/reprise.fish,systemd/user/reprise.service,doc/reprise/{LICENSE,NOTICE}}
			grep ======== $P/share/doc/reprise/THIRD-PARTY`).Says("go1.", "go-fuse", "badger", "glibc", "libseccomp 2", "Lesser General")
	}
	b.Run("grep -h bin/reprise prefix/lib/systemd/system/* local/share/reprise/apparmor").Says("ExecStart="+b.Work+"/prefix/bin/reprise serve", "profile reprise /usr/local/bin/reprise ")
	b.Run(dpkg + "-P reprise >&2; find root -name '*reprise*'").Prints("")
}
