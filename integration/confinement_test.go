package integration

import (
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"example.org/reprise/integration/internal/rig"
)

// hostThings sets up what testdata/probe.c tries to reach. It returns the probe's
// arguments, and a function that lists the sockets at which something has arrived.
func hostThings(w *rig.World) (args string, touched func() []string) {
	w.Run("echo secret > ../host-file; touch -d 2020-01-01 ../host-file")
	sleeper := w.Command("exec sleep 1000")
	w.Must(sleeper.Start())
	w.Cleanup(func() { _, _ = sleeper.Process.Kill(), sleeper.Wait() })

	arrived := map[string]func() bool{}
	stream := func(network, address string) net.Addr {
		l, err := net.Listen(network, address)
		w.Must(err)
		w.Cleanup(func() { _ = l.Close() })
		arrived[network+" "+address] = func() bool {
			w.Must(l.(interface{ SetDeadline(time.Time) error }).SetDeadline(time.Now().Add(50 * time.Millisecond)))
			_, err := l.Accept()
			return err == nil
		}
		return l.Addr()
	}
	packets := func(network, address string) net.Addr {
		c, err := net.ListenPacket(network, address)
		w.Must(err)
		w.Cleanup(func() { _ = c.Close() })
		arrived[network+" "+address] = func() bool {
			w.Must(c.SetDeadline(time.Now().Add(50 * time.Millisecond)))
			_, _, err := c.ReadFrom(make([]byte, 1))
			return err == nil
		}
		return c.LocalAddr()
	}
	key := 1 + rand.IntN(1<<30)
	segment, err := unix.SysvShmGet(key, 1, unix.IPC_CREAT|unix.IPC_EXCL|0o666)
	w.Must(err)
	w.Cleanup(func() { _, _ = unix.SysvShmCtl(segment, unix.IPC_RMID, nil) })
	args = fmt.Sprintln(w.Dir+"/host-file", sleeper.Process.Pid, stream("tcp", "127.0.0.1:0").(*net.TCPAddr).Port, packets("udp", "127.0.0.1:0").(*net.UDPAddr).Port,
		stream("unix", w.Dir+"/stream"), packets("unixgram", w.Dir+"/packets"), stream("unix", "@"+w.Dir), key)
	w.Must(os.Chmod(w.Dir+"/stream", 0o777))
	w.Must(os.Chmod(w.Dir+"/packets", 0o777))
	return args, func() (names []string) {
		for name, has := range arrived {
			if has() {
				names = append(names, name)
			}
		}
		return names
	}
}

func buildProbe(w *rig.World) {
	w.Copy(filepath.Join("testdata", "probe.c"), "probe.c")
	w.Run("gcc -static -pthread -w -o probe probe.c; reprise record -n probe -- ./probe")
}

func TestAProgramReachesNothingOfTheHost(t *testing.T) {
	onEachAsBoth(t, exactEngines, func(w *rig.World) {
		buildProbe(w)
		args, touched := hostThings(w)
		const describe = "stat -c '%s %a %X %Y %Z' ../host-file"
		before := w.Run(describe).Stdout
		w.Run("reprise run probe $ON --discard -- ./probe " + args).Prints("done\n")
		w.Run(describe).Prints(before)
		if names := touched(); names != nil {
			w.Errorf("something has arrived at %q", names)
		}
	})
}

// Or the test above could not fail.
func TestTheProbeReachesTheHostNatively(t *testing.T) {
	w := begin(t)
	buildProbe(w)
	args, touched := hostThings(w)
	w.Run("./probe "+args).Says("open(file", "stat(file", "chmod(file", "a shifting path", "kill(pid", "getpgid", "connect(", "bind(", "shmget")
	if names := touched(); len(names) != 5 {
		w.Errorf("something has arrived only at %q", names)
	}
}

func TestAKilledRunLeavesNoProcess(t *testing.T) {
	onEach(t, exactEngines, func(w *rig.World) {
		toolbox(w)
		w.Run(`mkdir box; reprise run box $ON -M $PWD/box=box:rw -- bash -c 'setsid sleep 1000 & touch box/up; sleep 1000' &
			until test -e box/up; do sleep 0.05; done; kill -9 $!`)
		w.Eventually(noProcesses)
	})
}

func TestATouchedCopyIsNeverServed(t *testing.T) {
	w := begin(t)
	w.Run("echo right > f; reprise record -n job -- cat f; rm f")
	w.Run(`for rank in 1 2 3 4; do reprise run job --engine redirect > rank$rank & done; wait; cat rank?`).Prints("right\nright\nright\nright\n")
	w.Run(`f=$(grep -lx right ~/.cache/reprise/files/*/*); cp -p $f was; echo wrong > $f; touch -r was $f; reprise run job --engine redirect`).Prints("right\n")
	w.Run(`reprise record -n box --whole was -- sh -c 'cat was; chmod --version' > /dev/null
		reprise run box --engine redirect --discard -- sh -c 'exec 3< was; chmod 666 /proc/self/fd/3; echo wrong > /proc/self/fd/3; cat was'
		reprise run box --engine redirect -- cat was`).Prints("wrong\nright\n")
}
