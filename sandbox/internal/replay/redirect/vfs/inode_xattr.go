package vfs

import (
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/repo"
)

func (n *inode) findXattr(name string) int {
	return slices.IndexFunc(n.xattrs, func(x repo.Xattr) bool { return string(x.Name) == name })
}

func (n *inode) Xattr(name string) ([]byte, error) {
	i := n.findXattr(name)
	if i < 0 {
		return nil, unix.ENODATA
	}
	return []byte(n.xattrs[i].Value), n.Permits(unix.R_OK)
}

func (n *inode) XattrNames() (names []string, err error) {
	for _, x := range n.xattrs {
		names = append(names, string(x.Name))
	}
	return names, nil
}

func (n *inode) mayChangeXattr(name string) error {
	switch {
	case strings.HasPrefix(name, "trusted."), strings.HasPrefix(name, "security."):
		return unix.EPERM
	case !strings.HasPrefix(name, "user."):
		return unix.EOPNOTSUPP
	case n.Kind() != unix.S_IFREG && !isDir(n):
		return unix.EPERM
	}
	return n.Permits(unix.W_OK)
}

func (n *inode) SetXattr(name string, value []byte, flags int) error {
	const maxXattrs = 1024
	i := n.findXattr(name)
	switch err := n.mayChangeXattr(name); {
	case err != nil:
		return err
	case i >= 0 && flags&unix.XATTR_CREATE != 0:
		return unix.EEXIST
	case i < 0 && flags&unix.XATTR_REPLACE != 0:
		return unix.ENODATA
	case i >= 0:
		n.xattrs[i].Value = repo.String(value)
	case len(n.xattrs) == maxXattrs:
		return unix.ENOSPC
	default:
		n.xattrs = append(n.xattrs, repo.Xattr{Name: repo.String(name), Value: repo.String(value)})
	}
	n.touch()
	return nil
}

func (n *inode) RemoveXattr(name string) error {
	if err := n.mayChangeXattr(name); err != nil {
		return err
	}
	i := n.findXattr(name)
	if i < 0 {
		return unix.ENODATA
	}
	n.xattrs = slices.Delete(n.xattrs, i, i+1)
	n.touch()
	return nil
}
