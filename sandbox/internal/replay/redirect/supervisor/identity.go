package supervisor

import (
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"example.org/reprise/sandbox/internal/replay/redirect/vfs"
)

// A thread's real ids never change. These are the ones that it is told of, and that the file system goes by.

// identity is shared by threads until one of them changes it.
type identity struct {
	users, groups ids
	others        []uint32 // the supplementary groups
	keepsRights   bool     // root's, to change these, until it executes another program
}

// ids are the real, the effective and the saved one.
type ids [3]uint32

const realID, effectiveID, savedID = 0, 1, 2

func (who identity) user() vfs.User {
	return vfs.User{UID: who.users[effectiveID], GID: who.groups[effectiveID], Groups: who.others}
}

func (who identity) isRoot() bool { return who.users[effectiveID] == 0 || who.keepsRights }

func (c *call) keepRights() error {
	who := &c.task.who
	who.keepsRights = who.isRoot() && c.int(1) != 0
	return errContinue
}

// ids returns the users or the groups, whichever the call is about.
func (c *call) ids() *ids {
	if strings.Contains(c.row.name, "uid") {
		return &c.task.who.users
	}
	return &c.task.who.groups
}

func (c *call) getRealID() error {
	c.value = int64(c.ids()[realID])
	return nil
}

func (c *call) getEffectiveID() error {
	c.value = int64(c.ids()[effectiveID])
	return nil
}

func (c *call) getIDs() error {
	for i, id := range c.ids() {
		if err := c.writeUint32(c.args[i], id); err != nil {
			return err
		}
	}
	return nil
}

// change sets those of the three ids that are not -1.
func (c *call) change(wanted ...int) error {
	next := *c.ids()
	for i, id := range wanted {
		switch {
		case id == -1:
			continue
		case !c.task.who.isRoot() && !slices.Contains(c.ids()[:], uint32(id)):
			return unix.EPERM
		}
		next[i] = uint32(id)
	}
	*c.ids() = next
	return nil
}

func (c *call) setID() error {
	switch id := c.int(0); {
	case id == -1:
		return unix.EINVAL
	case c.task.who.isRoot():
		return c.change(id, id, id)
	default:
		return c.change(-1, id)
	}
}

func (c *call) setTwoIDs() error {
	first, effective, before := c.int(0), c.int(1), *c.ids()
	if err := c.change(first, effective); err != nil {
		return err
	}
	if first != -1 || effective != -1 && uint32(effective) != before[realID] {
		c.ids()[savedID] = c.ids()[effectiveID]
	}
	return nil
}

func (c *call) setThreeIDs() error { return c.change(c.int(0), c.int(1), c.int(2)) }

func (c *call) getGroups() error {
	groups := c.task.who.others
	c.value = int64(len(groups))
	switch size := c.int(0); {
	case size == 0:
		return nil
	case size < len(groups):
		return unix.EINVAL
	}
	var raw []byte
	for _, gid := range groups {
		raw = native.AppendUint32(raw, gid)
	}
	return c.memory.Write(c.args[1], raw)
}

func (c *call) setGroups() error {
	const most = 65536
	switch {
	case !c.task.who.isRoot():
		return unix.EPERM
	case c.int(0) < 0 || c.int(0) > most:
		return unix.EINVAL
	}
	raw, err := c.read(c.args[1], 4*c.int(0))
	if err != nil {
		return err
	}
	var groups []uint32
	for gid := range slices.Chunk(raw, 4) {
		groups = append(groups, native.Uint32(gid))
	}
	slices.Sort(groups)
	c.task.who.others = groups
	return nil
}
