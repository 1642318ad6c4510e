package integration

import (
	"fmt"
	"net"
	"testing"

	"example.org/reprise/integration/internal/rig"
	"example.org/reprise/internal/repo"
)

// searchArchive counts the lines that hold a word, in every object and every other file.
const searchArchive = `search() { { find $REPRISE_ARCHIVE -name '*.zst' -exec zstd -dc {} +; find $REPRISE_ARCHIVE -type f ! -name '*.zst' -exec cat {} +; } | grep -ac "$1" || true; }; search `

func TestSecretsStayOut(t *testing.T) {
	onEach(t, exactEngines, func(w *rig.World) {
		w.Run(`mkdir -p ~/.ssh ~/.aws ~/.globus
		echo 'canary-ssh-9f8e7d6c5b4a' > ~/.ssh/id_ed25519; echo 'machine h login me password canary-netrc-1a2b3c4d' > ~/.netrc
		echo 'aws_secret_access_key = canary-aws-0z9y8x7w' > ~/.aws/credentials; echo canary-proxy-5t6u7v8w > proxy.pem; ln -s ~/.netrc innocent
		echo 'export MY_API_TOKEN=canary-env-3q4r5s6t7u' > settings.sh; echo visible-control > data`)
		w.Write("job", `cat ~/.ssh/id_ed25519 innocent ~/.aws/credentials $X509_USER_PROXY settings.sh data > /dev/null
		env > env.txt; cp ~/.netrc copy; echo "token $MY_API_TOKEN"`)
		w.Run(`MY_API_TOKEN=canary-env-3q4r5s6t7u HEADER='Bearer canary-env-3q4r5s6t7u' DB_PASSWORD=canary-db DB=postgres://me:canary-url@db/x \
		X509_USER_PROXY=$PWD/proxy.pem reprise record -n job --whole ~ -- sh job`).
			Says("MY_API_TOKEN", "DB_PASSWORD", "HEADER", ".ssh/id_ed25519", ".netrc", ".aws/credentials", "proxy.pem", "--keep-secret")
		w.Run(searchArchive + "canary-").Prints("0\n")
		w.Run(searchArchive + "visible-control").Prints("1\n")
		w.Try("reprise run job $ON -- cat $HOME/.netrc").Exits(1).Says("Permission denied", "-M "+w.Home+"/.netrc=FILE", "-e MY_API_TOKEN=VALUE")
		w.Run(`reprise run job $ON -e MY_API_TOKEN=mine -M $HOME/.netrc=data -- sh -c 'echo $MY_API_TOKEN; cat ~/.netrc'`).Prints("mine\nvisible-control\n")

		w.Run(`DEMO_TOKEN=public-demo-token reprise record -n kept --keep-secret DEMO_TOKEN --keep-secret ~/.netrc -- sh -c 'echo $DEMO_TOKEN; cat ~/.netrc'
		reprise run kept $ON --check`).Says("reproduced").Omits("Left out")
		w.Run("reprise record -n argument -- true --password hunter2hunter2").Says("argument 2 looks like a secret")
	})
}

// toolbox records a package with the programs that the probes below use.
func toolbox(w *rig.World) {
	w.Run(`echo private > ../host-file
		reprise record -n box -- bash -c 'for p in cat ls grep sleep find chmod ln mkdir unshare setsid touch mknod; do $p --version; done; perl -e 1' > /dev/null`)
}

func inside(flags, script string) string {
	return "reprise run box $ON " + flags + " -- bash -c \"$(cat <<'END'\n" + script + "\nEND\n)\""
}

func TestTheSandboxShowsNothingOfTheHost(t *testing.T) {
	onEachAsBoth(t, allEngines, func(w *rig.World) {
		toolbox(w)
		w.Run("exec 9< ../host-file; ONLY_HERE=1 " + inside("", `
				for root in "" /.. /proc/self/root /proc/1/root /proc/1/cwd; do cat $root$W/host-file 2>/dev/null; done
				cat /proc/1/environ /proc/self/fd/9 /proc/1/fd/2 2>/dev/null; echo "variable: $ONLY_HERE"
				for p in /proc/[0-9]*; do case $p in /proc/1 | /proc/$$) ;; *) echo "sees $p" ;; esac; done; echo /dev/*`)).
			Prints("variable: \n/dev/fd /dev/full /dev/null /dev/ptmx /dev/pts /dev/random /dev/shm /dev/stderr /dev/stdin /dev/stdout /dev/tty /dev/urandom /dev/zero\n")
	})
}

func TestTheSandboxGivesNoPrivilege(t *testing.T) {
	onEachAsBoth(t, exactEngines, func(w *rig.World) {
		toolbox(w)
		w.Run(inside("", `grep -c '^Cap[IPEA].*0000000000000000$' /proc/self/status; grep NoNewPrivs /proc/self/status
			unshare -U true 2>/dev/null || echo no namespace; mknod node c 1 3 2>/dev/null || echo no device
			find /proc /sys -path '/proc/[0-9]*' -prune -o -type f -writable -print 2>/dev/null
			chmod 666 /dev/null 2>&1 | grep -c Read-only
			perl -e '$c = "x"; ioctl(STDIN, 0x5412, $c); print "$!\n"; open T, "<", "/dev/tty" or print "$!\n"'`)).
			Prints("4\nNoNewPrivs:\t1\nno namespace\nno device\n1\nOperation not permitted\nNo such device or address\n")
	})
}

func TestTheNetworkIsThereOnlyWhenAskedFor(t *testing.T) {
	onEach(t, exactEngines, func(w *rig.World) {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		w.Must(err)
		defer listener.Close() //nolint:errcheck // it never wrote
		toolbox(w)
		connect := fmt.Sprintf(": <> /dev/tcp/127.0.0.1/%d", listener.Addr().(*net.TCPAddr).Port)
		w.Try(inside("", connect)).Exits(1).Says("Connection refused")
		w.Run(inside("--net", connect+"; cat /etc/hosts")).Prints(w.Run("cat /etc/hosts").Stdout)
	})
}

func TestNothingOutlivesARun(t *testing.T) {
	onEach(t, exactEngines, func(w *rig.World) {
		toolbox(w)
		w.Run(inside("--linger 200ms", "setsid sleep 1000 & kill -TERM 1 2> /dev/null; true"))
		w.Run(noProcesses + "; ls ../scratch").Prints("")
	})
}

func TestOutputsCannotLandOutsideTheirFolder(t *testing.T) {
	onEachAsBoth(t, exactEngines, func(w *rig.World) {
		toolbox(w)
		w.Run(`mkdir ../victim out; ln -s ../../victim out/planted`)
		w.Try(inside("-o out", "mkdir planted; echo x > planted/f")).Exits(125).Says("the outputs are still in")
		w.Try(inside("-o fresh", "ln -s $W/victim _root; echo x > /escape; echo x > ../up"))
		w.Run("ls ../victim; test ! -e ../up").Prints("")
		w.Run(inside("-o modes", "echo x > program; chmod 6755 program") + "; stat -c %a modes/program").Prints("755\n")
	})
}

func TestAPackageCannotSteerAMount(t *testing.T) {
	onEach(t, exactEngines, func(w *rig.World) {
		w.Run(`mkdir -p evil/bin ../victim; ln -s $W/victim evil/dev; ln -s $W/victim evil/proc; ln -s $W/victim evil/data; touch ../victim/f
		echo 'int puts(), access(); int main() { puts(access("/data/f", 0) ? "unseen" : "seen"); }' | gcc -static -xc -o evil/bin/look -
		reprise add -n evil evil`)
		w.Run("reprise run evil $ON -- look; ls ../victim").Prints("unseen\nf\n")
	})
}

// forge commits a copy of the toolbox whose recorded run was edited, as a stranger could.
func forge(w *rig.World, name string, edit func(*repo.Run)) {
	a, err := repo.Open(w.Archive)
	w.Must(err)
	v, err := a.Find("box")
	w.Must(err)
	p, err := a.Load(w.Context(), v.ID)
	w.Must(err)
	writer, err := a.NewWriter()
	w.Must(err)
	defer writer.Close()
	edit(&p.Runs[0])
	_, err = writer.Commit(repo.Name{Collection: "forged", Name: name}, p)
	w.Must(err)
}

func TestAPackageCannotBorrowWhatInitHolds(t *testing.T) {
	t.Parallel()
	w := rig.AsSelf(t)
	toolbox(w)
	stdin := func(path repo.String) func(*repo.Run) {
		return func(r *repo.Run) { r.Streams[0] = repo.Stream{Kind: repo.StreamFile, Path: path} }
	}
	for name, edit := range map[string]func(*repo.Run){
		"directory": func(r *repo.Run) { r.Dir = "/proc/self/fd/9" },
		"stderr":    stdin("/proc/self/fd/2"),
		"memory":    stdin("/proc/self/mem"),
		"binary":    func(r *repo.Run) { r.Program = "/proc/self/exe" },
		"inherited": func(r *repo.Run) { r.Program = "/proc/self/fd/9/true" },
	} {
		forge(w, name, edit)
		for _, engine := range exactEngines {
			w.Try("reprise run " + name + " --engine " + engine + " 9< /usr/bin").Exits(125).Says("cannot start the program")
		}
	}
}
