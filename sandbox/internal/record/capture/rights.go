package capture

import (
	"encoding/binary"
	"os"
	"slices"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/repo"
)

// needOwnersRight is for a use of what the run itself has made or changed. Root may
// do there what the owner may not, and in a user namespace a re-run is only the owner.
func (c *Capture) needOwnersRight(n *node, right uint32) {
	if c.euid != 0 || n == nil || n.kind == 0 || n.original != nil && !n.inode.dirty {
		return
	}
	var st unix.Stat_t
	if path := n.path(); unix.Lstat(path, &st) == nil && st.Mode>>6&right == 0 {
		c.NeedsRights("the run used root's right to read or write where the owner may not")
	}
}

// NeedsRights implements part of trace.Observer.
func (c *Capture) NeedsRights(what string) {
	c.notes.add(repo.CaveatRights, "", what+"; only the redirect engine repeats that, and `run` chooses it")
}

// noteDefaultACL is for an original directory in which the run makes something.
func (c *Capture) noteDefaultACL(dir *node) {
	if dir.dir.aclSeen {
		return
	}
	dir.dir.aclSeen = true
	var raw [4096]byte
	if size, err := unix.Getxattr(dir.path(), "system.posix_acl_default", raw[:]); err == nil {
		c.defaultModes = append(c.defaultModes, repo.DefaultMode{Dir: repo.String(dir.originalPath()), Mode: modeOfACL(raw[:size])})
	}
}

// modeOfACL returns the permission bits that stand for an ACL, as the kernel lays it out.
func modeOfACL(raw []byte) repo.Mode {
	const header, entrySize = 4, 8
	const owner, group, mask, other = 0x01, 0x04, 0x10, 0x20
	rights := map[uint16]repo.Mode{}
	for entry := range slices.Chunk(raw[min(header, len(raw)):], entrySize) {
		if len(entry) == entrySize {
			rights[binary.LittleEndian.Uint16(entry)] = repo.Mode(entry[2] & 7)
		}
	}
	if masked, ok := rights[mask]; ok {
		rights[group] = masked
	}
	return rights[owner]<<6 | rights[group]<<3 | rights[other]
}

// noteOwner is for an output, whose owner the run may have chosen.
func (s *outputScan) noteOwner(n *node, out *repo.Entry) {
	asBefore := n.original != nil && n.original.UID == out.UID && n.original.GID == out.GID
	if !asBefore && (out.UID != s.euid || out.GID != uint32(os.Getegid())) {
		s.otherOwners = true
	}
}
