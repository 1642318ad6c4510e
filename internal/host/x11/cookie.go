package x11

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"io"
	"net"
	"os"
	"path/filepath"
	"strconv"

	"example.org/reprise/internal/host/xdg"
)

const cookieScheme = "MIT-MAGIC-COOKIE-1"

// The families of address in an authority file.
const (
	familyIPv4  = 0
	familyIPv6  = 6
	familyLocal = 256 // the address is a host name
	familyAny   = 65535
)

// authority is an entry of the file that xauth keeps.
type authority struct {
	family                  uint16
	address, number, cookie []byte
}

// AuthorityFile returns the path of the user's cookies.
func AuthorityFile() string {
	return cmp.Or(os.Getenv("XAUTHORITY"), filepath.Join(xdg.Home(), ".Xauthority"))
}

// authorities returns the user's cookies for displays with the given number.
func authorities(number int) (list []authority) {
	const maxSize = 16 << 20
	info, err := os.Stat(AuthorityFile())
	if err != nil || !info.Mode().IsRegular() {
		return nil // many servers let their own user in without one
	}
	f, err := os.Open(AuthorityFile())
	if err != nil {
		return nil
	}
	defer f.Close()
	data, _ := io.ReadAll(io.LimitReader(f, maxSize)) // the entries that were read will do
	for len(data) >= 2 {
		a := authority{family: binary.BigEndian.Uint16(data)}
		data = data[2:]
		var scheme []byte
		for _, field := range []*[]byte{&a.address, &a.number, &scheme, &a.cookie} {
			if len(data) < 2 || len(data)-2 < int(binary.BigEndian.Uint16(data)) {
				return list
			}
			end := 2 + int(binary.BigEndian.Uint16(data))
			*field, data = data[2:end], data[end:]
		}
		if string(scheme) == cookieScheme && (len(a.number) == 0 || string(a.number) == strconv.Itoa(number)) {
			list = append(list, a)
		}
	}
	return list
}

// cookieFor returns the user's cookie for the server at an address, or nil.
func cookieFor(number int, server net.Addr) []byte {
	hostname, _ := os.Hostname() // then only an entry for any host fits
	family, address := uint16(familyLocal), []byte(hostname)
	if tcp, ok := server.(*net.TCPAddr); ok && !tcp.IP.IsLoopback() {
		family, address = familyIPv6, tcp.IP
		if ip := tcp.IP.To4(); ip != nil {
			family, address = familyIPv4, ip
		}
	}
	for _, a := range authorities(number) {
		if a.family == familyAny || a.family == family && bytes.Equal(a.address, address) {
			return a.cookie
		}
	}
	return nil
}
