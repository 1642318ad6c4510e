package supervisor

import (
	"crypto/rand"
	"maps"
	"strings"
	"unsafe"

	"golang.org/x/sys/unix"
)

// With no IPC namespace, System V keys and the names of message queues would be
// shared with the host. So we make each object private, and keep the keys here.

// ipcID is a key or an id of one kind of object: "shm", "sem" or "msg".
type ipcID struct {
	kind   string
	number int
}

type ipcObjects struct {
	byKey   map[ipcID]int
	removed map[ipcID]bool // has every id of the run's
	prefix  string         // of the real names of its queues
	queues  map[string]bool
}

var ipcCalls = map[string]struct{ get, control uintptr }{
	"shm": {unix.SYS_SHMGET, unix.SYS_SHMCTL}, "sem": {unix.SYS_SEMGET, unix.SYS_SEMCTL}, "msg": {unix.SYS_MSGGET, unix.SYS_MSGCTL},
}

func (c *call) getIPC() error {
	o, kind := &c.supervisor.ipc, c.row.name[:3]
	key, args := ipcID{kind, c.int(0)}, [2]uintptr{uintptr(c.args[1]), uintptr(c.args[2])}
	flags := &args[1]
	if kind == "msg" {
		flags = &args[0]
	}
	id, exists := o.byKey[key]
	switch {
	case exists && *flags&unix.IPC_CREAT != 0 && *flags&unix.IPC_EXCL != 0:
		return unix.EEXIST
	case exists:
		c.value = int64(id)
		return nil
	case key.number != unix.IPC_PRIVATE && *flags&unix.IPC_CREAT == 0:
		return unix.ENOENT
	}
	*flags &= 0o700 // closed to the host's other users, and with no huge pages that only we could have
	made, _, errno := unix.Syscall(ipcCalls[kind].get, unix.IPC_PRIVATE, args[0], args[1])
	if errno != 0 {
		return errno
	}
	if o.byKey == nil {
		o.byKey, o.removed = map[ipcID]int{}, map[ipcID]bool{}
	}
	if key.number != unix.IPC_PRIVATE {
		o.byKey[key] = int(made)
	}
	o.removed[ipcID{kind, int(made)}] = false
	c.value = int64(made)
	return nil
}

func (c *call) useIPC() error {
	o, id := &c.supervisor.ipc, ipcID{c.row.name[:3], c.int(0)}
	// Only a segment lives on after its removal, and the id of another object may go to one of the host's.
	if removed, ours := o.removed[id]; !ours || removed && id.kind != "shm" {
		return unix.EINVAL
	}
	if !strings.HasSuffix(c.row.name, "ctl") {
		return errContinue
	}
	const newLayout, ipcInfo = 0x100, 3
	command, lastHarmless := c.int(1)&^newLayout, map[string]int{"shm": 12, "sem": 17, "msg": 2}[id.kind]
	if id.kind == "sem" {
		command = c.int(2) &^ newLayout
	}
	switch {
	case command == ipcInfo || command > lastHarmless:
		return unix.EINVAL // these go through the host's table
	case command == unix.IPC_RMID:
		o.removed[id] = true
		maps.DeleteFunc(o.byKey, func(key ipcID, number int) bool { return key.kind == id.kind && number == id.number })
	}
	return errContinue
}

// multiplexedIPC is the one call through which a 32-bit program makes all of these.
func (c *call) multiplexedIPC() error {
	name := map[int]string{1: "semop", 2: "semget", 3: "semctl", 4: "semtimedop", 11: "msgsnd", 12: "msgrcv", 13: "msgget", 14: "msgctl",
		21: "shmat", 22: "shmdt", 23: "shmget", 24: "shmctl"}[c.int(0)&0xffff]
	if name == "" {
		return unix.ENOSYS
	}
	c.args = [6]uint64{c.args[1], c.args[2], c.args[3]}
	return c.answerAs(name)
}

// answerAs answers the call as if it were the named one, whose arguments it has by now.
func (c *call) answerAs(name string) error {
	wide := abis().wide
	c.row = wide.row(wide.numbers[name])
	c.changed = c.row.changes
	if c.row.answer == nil {
		return errContinue
	}
	return c.row.answer(c)
}

func (o *ipcObjects) removeAll() {
	for id, removed := range o.removed {
		if !removed {
			_, _, _ = unix.Syscall(ipcCalls[id.kind].control, uintptr(id.number), unix.IPC_RMID, unix.IPC_RMID) // nothing else can be done about it
		}
	}
	for name := range o.queues {
		_ = unlinkQueue(name) // as above
	}
}

// queueName returns the real name of the POSIX message queue in the first argument.
func (c *call) queueName() (string, error) {
	o := &c.supervisor.ipc
	if o.prefix == "" {
		o.prefix, o.queues = "reprise."+rand.Text()[:12]+".", map[string]bool{}
	}
	name, err := c.path(c.args[0])
	return o.prefix + name, err
}

func (c *call) openQueue() error {
	name, err := c.queueName()
	if err != nil {
		return err
	}
	var attr *[8]uint64
	if c.args[3] != 0 && c.int(1)&unix.O_CREAT != 0 {
		words, err := c.readWords(c.args[3], len(attr))
		if err != nil {
			return err
		}
		attr = (*[8]uint64)(words)
	}
	raw := append([]byte(name), 0)
	fd, _, errno := unix.Syscall6(unix.SYS_MQ_OPEN, uintptr(unsafe.Pointer(&raw[0])), uintptr(c.int(1)),
		uintptr(uint32(c.args[2])&0o700&^c.Umask()), uintptr(unsafe.Pointer(attr)), 0, 0)
	if errno != 0 {
		return errno
	}
	c.supervisor.ipc.queues[name] = true
	c.returnFD(int(fd), true)
	return nil
}

func (c *call) unlinkQueue() error {
	name, err := c.queueName()
	if err != nil {
		return err
	}
	delete(c.supervisor.ipc.queues, name)
	return unlinkQueue(name)
}

func unlinkQueue(name string) error {
	raw := append([]byte(name), 0)
	if _, _, errno := unix.Syscall(unix.SYS_MQ_UNLINK, uintptr(unsafe.Pointer(&raw[0])), 0, 0); errno != 0 {
		return errno
	}
	return nil
}
