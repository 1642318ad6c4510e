package sandbox

import (
	"maps"
	"slices"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
)

// folderID tells whether two nodes have the same folder at a path.
type folderID struct {
	Inode uint64
	// Boot and Device are set on a node's own disk, since nodes that were made from one image have the same inode numbers.
	Boot   string
	Device uint64
}

// isSame also holds between a server's own disk and its clients, to which NFS shows the same inode numbers.
func (id folderID) isSame(other folderID) bool {
	return id == other || id.Inode == other.Inode && (id.Boot == "" || other.Boot == "")
}

func identifyFolders(folders []string, boot string) map[string]folderID {
	const zfs = 0x2fc12fc1
	ids := map[string]folderID{}
	for _, path := range folders {
		var st unix.Stat_t
		var fs unix.Statfs_t
		if unix.Stat(path, &st) != nil || unix.Statfs(path, &fs) != nil {
			continue // it has been removed, so the one above is written too
		}
		id := folderID{Inode: st.Ino}
		switch fs.Type {
		case unix.EXT4_SUPER_MAGIC, unix.XFS_SUPER_MAGIC, unix.BTRFS_SUPER_MAGIC, unix.F2FS_SUPER_MAGIC, zfs,
			unix.TMPFS_MAGIC, unix.RAMFS_MAGIC, unix.OVERLAYFS_SUPER_MAGIC:
			id.Boot, id.Device = "boot "+boot, st.Dev
		}
		ids[path] = id
	}
	return ids
}

// sortFolders tells the written folders that the nodes shared from those that each had for itself.
func (j *jobRecording) sortFolders(job *repo.Job, inputs map[string]*repo.Node) {
	for _, folder := range slices.Sorted(maps.Keys(j.folders)) {
		ids, input := j.folders[folder], inputs[folder]
		covers := func(other string) bool { return hostfs.Within(folder, other) }
		switch {
		case input == nil || input.Type != repo.TypeDir || slices.ContainsFunc(job.Shared, covers):
		case job.NodeCount() == 1 || slices.ContainsFunc(ids[1:], ids[0].isSame):
			job.Shared = append(job.Shared, folder)
		case !slices.ContainsFunc(job.Local, covers):
			job.Local = append(job.Local, folder)
		}
	}
}
