package supervisor

import (
	"golang.org/x/sys/unix"

	"example.org/reprise/sandbox/internal/replay/redirect/vnet"
)

// interfaceControl answers the ioctls of sockets.
func (c *call) interfaceControl() error {
	const setOwner, setGroup = 0x8901, unix.SIOCSPGRP // which name a process in memory
	request := uint32(c.args[1])
	if _, err := c.ownSocket(); err != nil || request == setOwner || request == setGroup {
		return unix.ENOTTY
	}
	if c.supervisor.Network {
		return errContinue
	}
	ifreq := make([]byte, unix.IFNAMSIZ+8+2*c.abi.Word)
	if request == unix.SIOCGIFCONF {
		return c.listInterfaces(ifreq)
	}
	if err := c.memory.Read(c.args[2], ifreq); err != nil {
		return err
	}
	if err := vnet.DescribeInterface(request, ifreq); err != nil {
		return err
	}
	return c.memory.Write(c.args[2], ifreq)
}

func (c *call) listInterfaces(ifreq []byte) error {
	ifconf, err := c.readWords(c.args[2], 2)
	if err == nil {
		err = vnet.DescribeInterface(unix.SIOCGIFCONF, ifreq)
	}
	room, buffer := int(int32(ifconf[0])), ifconf[1]
	switch {
	case err != nil:
		return err
	case buffer != 0 && room < len(ifreq):
		ifreq = nil
	case buffer != 0:
		if err := c.memory.Write(buffer, ifreq); err != nil {
			return err
		}
	}
	return c.writeUint32(c.args[2], uint32(len(ifreq)))
}
