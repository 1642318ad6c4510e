package supervisor

import (
	"testing"

	"golang.org/x/sys/unix"

	"example.org/reprise/sandbox/internal/replay/engine"
)

func TestAGrantedDeviceOpensNoRequestOfAFileSystem(t *testing.T) {
	without, with, wide := judge(t, "amd64"), judge(t, "amd64", engine.HostFile{Path: "/dev/x", Host: "/dev/zero"}), abisOf("amd64").wide
	const drmVersion, nvidiaControl, uvmInitialize = 0xc0406400, 0xc020462a, 0x30000001
	refused := refuse(unix.ENOTTY)
	for request, want := range map[uint64][2]action{
		drmVersion:           {refused, allow},
		nvidiaControl:        {refused, allow},
		uvmInitialize:        {refused, notify},
		unix.FS_IOC_SETFLAGS: {refused, refused},
		unix.FIDEDUPERANGE:   {refused, refused},
		unix.FICLONE:         {allow, allow},
		unix.SIOCSPGRP:       {notify, notify},
		unix.TIOCSTI:         {refuse(unix.EPERM), refuse(unix.EPERM)},
	} {
		if got := [2]action{without(wide.arch, wide.numbers["ioctl"], 3, request), with(wide.arch, wide.numbers["ioctl"], 3, request)}; got != want {
			t.Errorf("%#x: %#x, want %#x", request, got, want)
		}
	}
}
