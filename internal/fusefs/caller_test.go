package fusefs

import (
	"crypto/sha256"
	"fmt"
	"net/http"
	"testing"
	"time"

	"example.org/reprise/internal/storage/remote/remotetest"
	"example.org/reprise/mountmap"
)

// mountMirror mounts a file of a web server twice: as sized, whose look-up needs no server, and as unsized.
func mountMirror(t *testing.T, fault remotetest.Fault) *desk {
	t.Setenv("REPRISE_REMOTE_TIMEOUT", "10m")
	server := remotetest.HTTP(t)
	server.Plant(t, "f", "data")
	proxy := remotetest.NewProxy(t, server.URL)
	proxy.Inject(fault)
	rule := func(path string, size int64) mountmap.Rule {
		return mountmap.Rule{Path: path, Kind: mountmap.URL, URLs: []string{proxy.URL + "/f"}, Size: size, SHA256: fmt.Sprintf("%x", sha256.Sum256([]byte("data")))}
	}
	d := newDesk(t, "touch f")
	d.mount(d.rules(rule("/sized", 4), rule("/unsized", -1)))
	return d
}

func TestAProcessThatWaitsForAStalledMirrorCanBeKilled(t *testing.T) {
	d := mountMirror(t, func(_ http.ResponseWriter, r *http.Request, _ http.Handler) {
		select {
		case <-r.Context().Done():
		case <-time.After(time.Minute): // so that a failure does not hang the test
			t.Error("the process has outlived its SIGKILL")
		}
	})
	for _, command := range []string{"cat mnt/unsized", "ls -l mnt", "dd if=mnt/sized iflag=direct", "cat mnt/sized"} {
		// The kernel tells of the first signal, which the process survives.
		d.prints(command+" & sleep .3; kill -STOP $!; sleep .3; kill -KILL $!; wait $! 2>/dev/null; echo $?", "137")
	}
}

func TestAHarmlessSignalFailsNoRead(t *testing.T) {
	d := mountMirror(t, func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		time.Sleep(time.Second)
		server.ServeHTTP(w, r)
	})
	d.prints(`perl -e '$SIG{USR1} = sub {}; fork or do { select undef, undef, undef, .3; kill USR1 => getppid; exit }; print -s "mnt/unsized" // $!'`, "4")
}

func TestAHostLinkThatIsPointedElsewhereIsFollowed(t *testing.T) {
	d := newDesk(t, "echo one > ../host/1; echo two > ../host/2; ln -s 1 ../host/latest")
	d.mount(d.rules(mountmap.Rule{Path: "/h", Kind: mountmap.Host, Host: d.dir + "/host"}))
	// Most file systems hand out a freed inode again, if not always to the very next file.
	d.prints(`cat mnt/h/latest
		for to in 2 1; do
			inode=$(stat -c %i host/latest); rm host/latest
			perl -e '($to, $inode) = @ARGV; for $n (1..9999) { symlink $to, $new = "host/$to.$n"; last if (lstat $new)[1] == $inode } rename $new, "host/latest"' $to $inode
			sleep 1.2; cat mnt/h/latest
		done`, "one\ntwo\none")
}
