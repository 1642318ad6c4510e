//go:build cpython

// Package cpython holds the redirect engine to Python's own tests, which nobody here wrote.
package cpython

import (
	"encoding/xml"
	"os"
	"regexp"
	"strings"
	"testing"

	"example.org/reprise/integration/internal/rig"
)

func TestMain(m *testing.M) { rig.Main(m) }

const suites = `test_os test_posix test_shutil test_subprocess test_mmap test_tempfile test_pathlib test_glob test_fileio test_fcntl test_pty test_openpty
	test_ioctl test_stat test_posixpath test_genericpath test_filecmp test_resource test_wait4 test_signal test_eintr test_select test_selectors test_epoll
	test_socket test_socketserver test_httpservers test_tarfile test_dbm_dumb test_asyncio.test_sock_lowlevel test_asyncio.test_streams`

// listed are the tests that fail for a reason that docs/running.md gives.
var listed = regexp.MustCompile(strings.Join([]string{
	`UDPLITE`, `RFC3542Ancillary`, // other protocols, and UDP's control messages
	`testCreateConnectionClose`, `testOutsideTimeout`, // a write to a peer that has closed fails at once
	`testInterruptedSendtoTimeout`, // sendto with an address on TCP
	`test_fcntl_64_bit`,            // F_NOTIFY
	`test_pidfd_send_signal`,       // /proc/PID as a pidfd
}, "|"))

// passed returns the names of the tests that passed, from a JUnit file.
func passed(w *rig.World, file string) map[string]bool {
	var report struct {
		Cases []struct {
			Name     string     `xml:"name,attr"`
			Problems []xml.Name `xml:",any"`
		} `xml:"testsuite>testcase"`
	}
	data, err := os.ReadFile(w.Work + "/" + file)
	w.Must(err)
	w.Must(xml.Unmarshal(data, &report))
	names := map[string]bool{}
	for _, c := range report.Cases {
		ok := true
		for _, child := range c.Problems {
			ok = ok && strings.HasPrefix(child.Local, "system-")
		}
		names[c.Name] = ok
	}
	return names
}

func TestWhatPassesNativelyPassesUnderRedirect(t *testing.T) {
	w := rig.New(t).Static()
	test := "python3 -m test -j2 " + strings.Join(strings.Fields(suites), " ") + " --junit-xml "
	w.Try(test + "$PWD/native.xml")
	w.Run(`reprise record -n python --whole-packages --whole=/usr/lib/python3.11 --whole=/etc/{passwd,group,hosts,nsswitch.conf,services,protocols} -- /bin/sh -c '
		python3 -c "import bz2, ctypes, curses, dbm.ndbm, hashlib, lzma, readline, socket, sqlite3, ssl, uuid; socket.gethostbyname(\"localhost\")"
		bash -c true; id; tar --version; gzip -V; zip -v; unzip -v; grep -V; ps; rm $(mktemp)' > /dev/null`)
	w.Try("reprise run python --engine redirect -o out -- " + test + "$PWD/redirect.xml")
	native, redirect := passed(w, "native.xml"), passed(w, "out/redirect.xml")
	var count, known int
	for name, ok := range native {
		switch {
		case !ok:
			continue
		case !redirect[name] && listed.MatchString(name):
			known++
		case !redirect[name]:
			t.Errorf("%s passes only natively", name)
		}
		count++
	}
	t.Logf("%d tests pass natively; %d of them fail under redirect for a listed reason", count, known)
	if count < 1000 {
		t.Error("too few tests have run")
	}
}
