package listen_test

import (
	"net"
	"os"
	"strings"
	"testing"

	"example.org/reprise/internal/host/listen"
)

func TestAnAddressWithoutAHostIsLoopback(t *testing.T) {
	for address, want := range map[string]string{
		"8470": "tcp 127.0.0.1:8470", ":8470": "tcp 127.0.0.1:8470", "[::1]:80": "tcp [::1]:80", "unix:a:b": "unix a:b", "": " ", "host": " ",
	} {
		if network, place, err := listen.Split(address); network+" "+place != want || (err != nil) != (want == " ") {
			t.Errorf("%q gives %s %s, %v", address, network, place, err)
		}
	}
}

func TestOnlyADeadSocketIsReplaced(t *testing.T) {
	t.Chdir(t.TempDir())
	first, err := listen.On("unix:socket")
	if err != nil || os.WriteFile("file", nil, 0o600) != nil {
		t.Fatal(err)
	}
	for _, taken := range []string{"unix:socket", "unix:file"} {
		if _, err := listen.On(taken); err == nil {
			t.Errorf("%s was replaced", taken)
		}
	}
	first.(*net.UnixListener).SetUnlinkOnClose(false)
	_ = first.Close()
	second, err := listen.On("unix:socket")
	if err != nil {
		t.Fatal(err)
	}
	_ = second.Close()
}

func FuzzSplitNeverLeavesTheHostOpen(f *testing.F) {
	for _, seed := range []string{"80", ":80", "[]:80", "unix:"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, address string) {
		if network, place, _ := listen.Split(address); network == "tcp" && strings.HasPrefix(place, ":") {
			t.Errorf("%q would listen everywhere", address)
		}
	})
}
