package machine

import (
	"slices"
	"strings"
	"testing"

	"github.com/moby/sys/mountinfo"
	"golang.org/x/sys/unix"
)

func TestMountsCarryTheDeviceThatStatReports(t *testing.T) {
	mounts, err := Mounts()
	if err != nil {
		t.Fatal(err)
	}
	var st unix.Stat_t
	if err := unix.Stat("/proc", &st); err != nil {
		t.Fatal(err)
	}
	if !slices.ContainsFunc(mounts, func(m Mount) bool { return m.Point == "/proc" && m.Type == "proc" && m.Device == st.Dev }) {
		t.Errorf("no /proc on device %d in %v", st.Dev, mounts)
	}
}

func TestMountsAreUnescapedAndInOrder(t *testing.T) {
	infos, err := mountinfo.GetMountsFromReader(strings.NewReader(
		`20 1 259:300 / / rw,relatime shared:1 - ext4 /dev/disk rw,errors=remount-ro
22 20 0:41 / /z\040b\012c ro,nosuid - fuse.sshfs host:/my\040data rw
21 20 7:0 / /a rw - squashfs /dev/loop0 ro
`), nil)
	if err != nil {
		t.Fatal(err)
	}
	want := []Mount{
		{"/", "ext4", unix.Mkdev(259, 300)},
		{"/z b\nc", "fuse.sshfs", unix.Mkdev(0, 41)},
		{"/a", "squashfs", unix.Mkdev(7, 0)},
	}
	if got := toMounts(infos); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
