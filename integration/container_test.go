package integration

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/moby/profiles/seccomp"
	"github.com/opencontainers/runtime-spec/specs-go"

	"example.org/reprise/integration/internal/rig"
	"example.org/reprise/internal/host/testenv"
)

// container is one that Docker would make by default, from an image that holds only /reprise.
type container struct {
	*rig.World
	spec  specs.Spec
	count int
}

// stranger has no entry in any passwd file.
const stranger = 4321

var dockerCapabilities = strings.Fields(`CAP_CHOWN CAP_DAC_OVERRIDE CAP_FSETID CAP_FOWNER CAP_MKNOD CAP_NET_RAW CAP_SETGID CAP_SETUID
	CAP_SETFCAP CAP_SETPCAP CAP_NET_BIND_SERVICE CAP_SYS_CHROOT CAP_KILL CAP_AUDIT_WRITE`)

func newContainer(w *rig.World, uid uint32) *container {
	w.Helper()
	testenv.Program(w, "runc")
	c := &container{World: w}
	image := w.Dir + "/bundle/rootfs"
	w.Run(fmt.Sprintf("mkdir -p %s; cp %s %[1]s; cd %[1]s/..; runc spec", image, rig.Binary()))
	template, err := os.ReadFile(w.Dir + "/bundle/config.json")
	w.Must(err)
	w.Must(json.Unmarshal(template, &c.spec))
	c.spec.Root.Readonly, c.spec.Linux.Resources = false, nil
	c.spec.Mounts = slices.DeleteFunc(c.spec.Mounts, func(m specs.Mount) bool { return m.Type == "cgroup" })
	c.spec.Process = &specs.Process{Cwd: "/", User: specs.User{UID: uid, GID: uid}, Env: []string{"PATH=/"},
		Capabilities: &specs.LinuxCapabilities{Bounding: dockerCapabilities, Effective: dockerCapabilities, Permitted: dockerCapabilities}}
	c.spec.Linux.Seccomp, err = seccomp.GetDefaultProfile(&c.spec)
	w.Must(err)
	return c
}

// share mounts a path of the world's into the container.
func (c *container) share(path, at, mode string) {
	c.spec.Mounts = append(c.spec.Mounts, specs.Mount{Source: path, Destination: at, Type: "bind", Options: []string{"bind", mode}})
}

// change gives the named system calls another fate than Docker's profile does.
func (c *container) change(action specs.LinuxSeccompAction, errno *uint, names ...string) {
	rules := &c.spec.Linux.Seccomp.Syscalls
	for i := range *rules {
		(*rules)[i].Names = slices.DeleteFunc((*rules)[i].Names, func(name string) bool { return slices.Contains(names, name) })
	}
	*rules = slices.DeleteFunc(*rules, func(rule specs.LinuxSyscall) bool { return len(rule.Names) == 0 })
	*rules = append(*rules, specs.LinuxSyscall{Names: names, Action: action, ErrnoRet: errno})
}

// try runs a command line, whose words have no spaces within them.
func (c *container) try(command string) rig.Result {
	c.Helper()
	c.spec.Process.Args = strings.Fields(command)
	config, err := json.Marshal(c.spec)
	c.Must(err)
	c.Must(os.WriteFile(c.Dir+"/bundle/config.json", config, 0o644))
	c.count++
	return c.Try(fmt.Sprintf("runc --root $W/runc --rootless true run -b $W/bundle %s.%d # %s", filepath.Base(c.Dir), c.count, command))
}

func TestTheExampleReproducesInADefaultContainer(t *testing.T) {
	t.Parallel()
	w := rig.AsRoot(t).Static()
	w.CopyFolder(filepath.Join(testenv.Repository(), "examples/spectrum"), ".")
	want := w.Run("reprise record -n fit -- python3 fit.py").Stdout
	w.Run("reprise export fit --format bundle -o ../fit.run; chmod 755 ../fit.run; " + emptyWork)
	// The stranger can write nowhere but in /dev/shm, which has 64 MiB and runs no programs.
	for _, uid := range []uint32{0, stranger} {
		w.Run("rm -rf ../bundle")
		c := newContainer(w, uid)
		c.share(w.Dir+"/fit.run", "/fit.run", "ro")
		c.spec.Process.Cwd = "/dev/shm"
		c.try("/fit.run --check").Exits(0).Prints(want).Says("reproduced", "Wrote")
		c.try("/fit.run doctor").Exits(0).Says("missing user namespaces", "for run: redirect", "Recording and running work").Omits("FAILED")
	}
}

// lockedDown are the ways in which hosts refuse what the other engines need.
var lockedDown = map[string]func(*container){
	"as Docker has it": func(*container) {},
	"unshare is allowed, and mount is not": func(c *container) {
		c.change(specs.ActAllow, nil, "unshare", "clone")
	},
	"no Landlock": func(c *container) {
		const enosys = 38
		c.change(specs.ActErrno, new(uint(enosys)), "landlock_create_ruleset", "landlock_add_rule", "landlock_restrict_self")
	},
}

func TestRecordingAndRunningWorkInLockedDownContainers(t *testing.T) {
	t.Parallel()
	for name, lock := range lockedDown {
		for _, uid := range []uint32{0, stranger} {
			t.Run(fmt.Sprint(name, ", user ", uid), func(t *testing.T) {
				t.Parallel()
				w := rig.AsRoot(t)
				w.Run(`echo theirs > in; reprise record -n theirs -- sh -c 'cat in > out; cat out; ls'; chmod -R a+rX $REPRISE_ARCHIVE
					echo 'int puts(), creat(); int main() { creat("made", 0644); puts("mine"); }' | gcc -static -xc -o ../program -; chmod 777 .`)
				c := newContainer(w, uid)
				lock(c)
				c.share(w.Archive, "/theirs", "ro")
				c.share(w.Dir+"/program", "/program", "ro")
				c.share(w.Work, "/home", "rw")
				c.spec.Process.Cwd, c.spec.Process.Env = "/home", []string{"HOME=/home"}

				c.try("/reprise record -n mine --verify -- /program").Exits(0).Prints("mine\n").Says("reproduced")
				c.try("/reprise run mine --check --json").Exits(0).Says(`"engine": "redirect"`)
				c.try("/reprise recheck").Exits(0).Says("reproduced")
				theirs := "/reprise -a /theirs run theirs --check --discard"
				if name == "no Landlock" {
					c.try(theirs).Exits(125).Prints("").Says("no Landlock", "--allow-unconfined")
					theirs += " --allow-unconfined"
				}
				c.try(theirs).Exits(0).Prints("theirs\nin\nout\n").Says("reproduced")
			})
		}
	}
}

func TestARunNeedsNoUserNamespaces(t *testing.T) {
	w := begin(t)
	w.Write("cluster", `echo 0 > /proc/sys/user/max_user_namespaces; echo data > f
		reprise record -n job --verify -- cat f; rm f; reprise run job --check --json 2> /dev/null | jq -r .engine`)
	w.Run("unshare -Ur sh -e cluster").Prints("data\nredirect\n").Says("reproduced")
	w.Try(`unshare -Ur sh -c 'echo 0 > /proc/sys/user/max_user_namespaces; reprise run job --engine fuse'`).Exits(125).Says("user namespace", "reprise doctor")
}
