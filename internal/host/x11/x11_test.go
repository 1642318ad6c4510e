package x11

import (
	"bytes"
	"encoding/binary"
	"net"
	"os"
	"path/filepath"
	"slices"
	"testing"
)

func TestParse(t *testing.T) {
	for name, want := range map[string]Display{
		":0": {}, "unix:1.2": {"", 1, 2}, "localhost:10.0": {"localhost", 10, 0}, "tcp/:3": {"localhost", 3, 0}, "[::1]:4": {"::1", 4, 0}, "unix/host:5": {"", 5, 0},
	} {
		if got, err := Parse(name); err != nil || got != want {
			t.Errorf("%s gives %+v, %v", name, got, err)
		}
	}
	for _, name := range []string{"", "0", ":", ":x", ":-1", ":0.", ":60000", "/tmp/socket:0"} {
		if got, err := Parse(name); err == nil {
			t.Errorf("%q gives %+v", name, got)
		}
	}
}

func TestOnlyThePortThatDISPLAYNamesIsADisplay(t *testing.T) {
	for _, c := range []struct {
		address, variable string
		want              bool
	}{
		{"@/tmp/.X11-unix/X10", "", true}, {"/tmp/.X11-unix/X10", ":0", true}, {"127.0.0.1:6010", "localhost:10.0", true},
		{"127.0.0.1:6006", "localhost:10.0", false}, {"127.0.0.1:6000", "", false}, {"/run/dbus/socket", ":0", false},
	} {
		if d, ok := At(c.address, c.variable); ok != c.want || ok && d.Number != 10 {
			t.Errorf("%+v gives %v, %v", c, d, ok)
		}
	}
}

func TestTheCookieIsThatOfTheDisplayAndItsHost(t *testing.T) {
	hostname, _ := os.Hostname()
	var file []byte
	for _, e := range []struct {
		family uint16
		fields []string
	}{
		{familyLocal, []string{"another-host", "10", cookieScheme, "of another host"}},
		{familyLocal, []string{hostname, "1", cookieScheme, "of another display"}},
		{familyLocal, []string{hostname, "10", "XDM-AUTHORIZATION-1", "of another scheme"}},
		{familyIPv4, []string{"\xc0\x00\x02\x01", "10", cookieScheme, "remote"}},
		{familyLocal, []string{hostname, "10", cookieScheme, "local"}},
	} {
		file = binary.BigEndian.AppendUint16(file, e.family)
		for _, field := range e.fields {
			file = append(binary.BigEndian.AppendUint16(file, uint16(len(field))), field...)
		}
	}
	t.Setenv("XAUTHORITY", filepath.Join(t.TempDir(), "cookies"))
	if err := os.WriteFile(AuthorityFile(), append(file, 1, 0, 9), 0o600); err != nil { // the last entry is cut short
		t.Fatal(err)
	}
	// ssh forwards a display on loopback, and files its cookie as a local one.
	for server, want := range map[net.Addr]string{&net.UnixAddr{}: "local", &net.TCPAddr{IP: net.IPv6loopback}: "local", &net.TCPAddr{IP: net.IPv4(192, 0, 2, 1)}: "remote"} {
		if got := cookieFor(10, server); string(got) != want {
			t.Errorf("the cookie for %v is %q", server, got)
		}
	}
}

func TestAnExtensionIsHiddenHoweverTheBytesArrive(t *testing.T) {
	query := func(name string) []byte { return append([]byte{98, 0, 4, 0, 7, 0, 0, 0}, name+"\x00"...) }
	long := slices.Concat([]byte{72, 0, 0, 0, 14, 0, 0, 0}, make([]byte, 32), query("MIT-SHM")) // an image that looks like a request
	sent, want := slices.Concat(query("XFIXES2"), long, query("MIT-SHM")), slices.Concat(query("XFIXES2"), long, query("MIT-SH_"))
	for size := 1; size <= len(sent); size++ {
		got, h := slices.Clone(sent), extensionHider{order: binary.LittleEndian, hidden: []string{"MIT-SHM"}}
		for piece := range slices.Chunk(got, size) {
			h.pass(piece)
		}
		if !bytes.Equal(got, want) {
			t.Fatalf("in pieces of %d: %q", size, got)
		}
	}
}
