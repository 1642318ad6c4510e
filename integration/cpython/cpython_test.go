//go:build cpython

// Package cpython holds the redirect engine to Python's own tests, which nobody here wrote.
package cpython

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"example.org/reprise/integration/internal/rig"
)

func TestMain(m *testing.M) { rig.Main(m) }

const suites = `test_os test_posix test_shutil test_subprocess test_mmap test_tempfile test_pathlib test_glob test_fileio test_fcntl test_pty test_openpty
	test_stat test_posixpath test_genericpath test_filecmp test_resource test_wait4 test_signal test_eintr test_select test_selectors test_epoll
	test_socket test_socketserver test_httpservers test_tarfile test_dbm_dumb test_asyncio.test_sock_lowlevel test_asyncio.test_streams`

// listed are the tests that fail for a reason that docs/running.md gives.
var listed = regexp.MustCompile(strings.Join([]string{
	`UDPLITE`, `RFC3542Ancillary`, // other protocols, and UDP's control messages
	`testCreateConnectionClose`, `testOutsideTimeout`, // a write to a peer that has closed fails at once
	`testInterruptedSendtoTimeout`, // sendto with an address on TCP
	`test_fcntl_64_bit`,            // F_NOTIFY
	`test_pidfd_send_signal`,       // /proc/PID as a pidfd
}, "|"))

func TestWhatPassesNativelyPassesUnderRedirect(t *testing.T) {
	w := rig.New(t).Static()
	w.Copy("testdata/passing.py", "passing.py")
	w.Write("suites", suites)
	w.Run("xargs -a suites -n1 -P3 python3 passing.py native")
	w.Run(`reprise record -n python --whole-packages --whole={passing.py,suites,/usr/lib/python3.11} --whole=/etc/{passwd,group,hosts,nsswitch.conf,services,protocols} -- /bin/sh -c '
		python3 -c "import bz2, ctypes, curses, dbm.ndbm, hashlib, lzma, readline, socket, sqlite3, ssl, uuid; socket.gethostbyname(\"localhost\")"
		bash -c true; id; tar --version; gzip -V; zip -v; unzip -v; grep -V; xargs --version; ps; rm $(mktemp)' > /dev/null`)
	w.Run("reprise run python --engine redirect -o out -- xargs -a suites -n1 -P3 python3 passing.py redirect")
	var count, known int
	for suite := range strings.FieldsSeq(suites) {
		native, redirect := strings.Fields(w.Run("cat native/"+suite).Stdout), strings.Fields(w.Run("cat out/redirect/"+suite).Stdout)
		if len(native) == 0 {
			t.Errorf("nothing of %s passes natively", suite)
		}
		count += len(native)
		for _, name := range native {
			switch {
			case slices.Contains(redirect, name):
			case listed.MatchString(name):
				known++
			default:
				t.Errorf("%s passes only natively", name)
			}
		}
	}
	t.Logf("%d tests pass natively; %d of them fail under redirect for a listed reason", count, known)
}
