//go:build slurm

// Package slurm tests job arrays and MPI jobs against a real Slurm. `make test-slurm`
// runs it as root, in a network namespace that has only loopback.
package slurm

import (
	"net"
	"os"
	"strings"
	"testing"

	"example.org/reprise/integration/internal/rig"
	"example.org/reprise/internal/host/testenv"
)

func TestMain(m *testing.M) { rig.Main(m) }

const settings = `ClusterName=test
SlurmctldHost=HOST(ADDRESS)
SlurmUser=root
AuthInfo=socket=DIR/munge.socket
StateSaveLocation=DIR/state
SlurmdSpoolDir=DIR/spool/%n
SlurmctldPidFile=DIR/slurmctld.pid
SlurmdPidFile=DIR/slurmd.%n.pid
ProctrackType=proctrack/linuxproc
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
PartitionName=short Nodes=ALL Default=YES State=UP
`

// cluster starts the daemons for one node, and returns the world of an ordinary user who can submit to them.
func cluster(t *testing.T) *rig.World {
	root := configure(t, "127.0.0.1", "NodeName=node NodeHostname=HOST NodeAddr=127.0.0.1 CPUs=2")
	root.Start("slurmd -D -N node")
	return open(t, root)
}

// twoNodes is cluster for the nodes a and b. Each has its own network, name, IPC keys, /tmp and /dev/shm.
func twoNodes(t *testing.T) *rig.World {
	root := configure(t, "192.0.2.1", "NodeName=a NodeAddr=192.0.2.2 CPUs=4\nNodeName=b NodeAddr=192.0.2.3 CPUs=4")
	t.Cleanup(func() { root.Run("ip link delete switch; ip link delete to-a || true; ip link delete to-b || true") })
	root.Run("ip link add switch type bridge; ip addr add 192.0.2.1/24 dev switch; ip link set switch up")
	root.Run(`printf '%s\n' '127.0.0.1 localhost' "192.0.2.1 $(hostname)" '192.0.2.2 a' '192.0.2.3 b' > hosts`)
	root.Write("node", `hostname $1
		ip link add eth0 type veth peer name to-$1 netns $PPID; nsenter -t $PPID -n ip link set to-$1 master switch up
		ip addr add $2/24 dev eth0; ip link set eth0 up; ip link set lo up
		mount --bind hosts /etc/hosts; mount -t tmpfs shm /dev/shm
		shared=${W%/*}; cd $shared; mount -t tmpfs disk /tmp; mkdir -p $shared; mount --no-canonicalize --rbind . $shared
		exec slurmd -D -N $1`)
	root.Start("unshare --net --uts --ipc --mount bash -e node a 192.0.2.2")
	root.Start("unshare --net --uts --ipc --mount bash -e node b 192.0.2.3")
	return open(t, root)
}

// configure describes a cluster whose controller is at address, and starts munge.
func configure(t *testing.T, address, nodes string) *rig.World {
	if links, err := net.Interfaces(); err != nil || len(links) > 1 && links[1].Flags&net.FlagUp != 0 {
		t.Fatal("Slurm listens on every interface, so run this through `make test-slurm`")
	}
	root := rig.AsRoot(t)
	testenv.Program(t, "sbatch")
	host, err := os.Hostname()
	root.Must(err)
	host, _, _ = strings.Cut(host, ".")
	root.Env = append(root.Env, "SLURM_CONF="+root.Work+"/slurm.conf", "PATH=/usr/sbin:/sbin:/usr/bin:/bin")
	root.Write("slurm.conf", strings.NewReplacer("HOST", host, "DIR", root.Work, "ADDRESS", address).Replace(nodes+"\n"+settings))
	// glibc resolves nothing for a caller that wants a configured address, unless there is one besides 127.0.0.1.
	root.Run("chmod 755 $W; ip link set lo up; ip addr replace 127.0.0.2/8 dev lo; mkdir state spool; umask 77; head -c 128 /dev/urandom > munge.key")
	root.Start("munged --foreground --force --socket $PWD/munge.socket --key-file $PWD/munge.key --pid-file $PWD/munge.pid --seed-file $PWD/munge.seed")
	root.Eventually("munge --no-input --socket munge.socket")
	return root
}

// open starts the controller, and waits for the nodes.
func open(t *testing.T, root *rig.World) *rig.World {
	root.Start("slurmctld -D")
	root.Eventually(`test "$(sinfo -h -o %t)" = idle`)
	w := rig.New(t)
	w.Env = append(w.Env, "SLURM_CONF="+root.Work+"/slurm.conf")
	return w
}
