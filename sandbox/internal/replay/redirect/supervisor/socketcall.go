package supervisor

import (
	"golang.org/x/sys/unix"
)

// A 32-bit program makes its socket calls through one, with their arguments in memory.
const socketcallAccept, socketcallAccept4 = 5, 18

var socketcalls = [...]struct {
	name string
	args int
}{1: {"socket", 3}, {"bind", 3}, {"connect", 3}, {"listen", 2}, {"accept", 3}, {"getsockname", 3}, {"getpeername", 3}, {"socketpair", 4},
	{"sendto", 4}, {"recvfrom", 4}, {"sendto", 6}, {"recvfrom", 6}, {"shutdown", 2}, {"setsockopt", 5}, {"getsockopt", 5},
	{"sendmsg", 3}, {"recvmsg", 3}, {"accept4", 4}, {"recvmmsg", 5}, {"sendmmsg", 4}}

func (c *call) unpackSocketcall() (name string, err error) {
	number := c.int(0)
	if number <= 0 || number >= len(socketcalls) {
		return "", unix.EINVAL
	}
	words, err := c.readWords(c.args[1], socketcalls[number].args)
	c.args = [6]uint64{}
	copy(c.args[:], words)
	return socketcalls[number].name, err
}

func (c *call) multiplexedSocket() error {
	name, err := c.unpackSocketcall()
	if err != nil {
		return err
	}
	return c.answerAs(name)
}

func (c *call) multiplexedAccept(r *registers) {
	if _, err := c.unpackSocketcall(); err == nil {
		c.accept(r)
	}
}
