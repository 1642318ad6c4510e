//go:build slurm

// Package slurm tests job arrays against a real Slurm of one node. `make test-slurm`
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
SlurmctldHost=HOST(127.0.0.1)
SlurmUser=root
AuthInfo=socket=DIR/munge.socket
StateSaveLocation=DIR/state
SlurmdSpoolDir=DIR/spool
SlurmctldPidFile=DIR/slurmctld.pid
SlurmdPidFile=DIR/slurmd.pid
ProctrackType=proctrack/linuxproc
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
NodeName=node NodeHostname=HOST NodeAddr=127.0.0.1 CPUs=2
PartitionName=short Nodes=node Default=YES State=UP
`

// cluster starts the daemons, and returns the world of an ordinary user who can submit to them.
func cluster(t *testing.T) *rig.World {
	if links, err := net.Interfaces(); err != nil || len(links) > 1 && links[1].Flags&net.FlagUp != 0 {
		t.Fatal("Slurm listens on every interface, so run this through `make test-slurm`")
	}
	root := rig.AsRoot(t)
	testenv.Program(t, "sbatch")
	host, err := os.Hostname()
	root.Must(err)
	host, _, _ = strings.Cut(host, ".")
	conf := "SLURM_CONF=" + root.Work + "/slurm.conf"
	root.Env = append(root.Env, conf, "PATH=/usr/sbin:/sbin:/usr/bin:/bin")
	root.Write("slurm.conf", strings.NewReplacer("HOST", host, "DIR", root.Work).Replace(settings))
	// glibc resolves nothing for a caller that wants a configured address, unless there is one besides 127.0.0.1.
	root.Run("chmod 755 $W; ip link set lo up; ip addr replace 127.0.0.2/8 dev lo; mkdir state spool; umask 77; head -c 128 /dev/urandom > munge.key")
	root.Start("munged --foreground --force --socket $PWD/munge.socket --key-file $PWD/munge.key --pid-file $PWD/munge.pid --seed-file $PWD/munge.seed")
	root.Eventually("munge --no-input --socket munge.socket")
	root.Start("slurmctld -D")
	root.Start("slurmd -D -N node")
	root.Eventually("sinfo -h -o %t | grep -x idle")
	w := rig.New(t)
	w.Env = append(w.Env, conf)
	return w
}
