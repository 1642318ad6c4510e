// Package node puts the ranks that run on one machine into one sandbox, where they
// share memory, process ids and files as they do on the host. The lowest of them
// hosts it. Each rank, that one too, hands over its program and descriptors through
// a socket, and then uses the socket to signal the program and to learn how it ended.
package node

import (
	"bytes"
	"context"
	"encoding/binary"
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"net"
	"os"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/sandbox/internal/harness/program"
)

// maxFiles is the most descriptors that one message can carry.
const maxFiles = 253

// ErrHostGone means that the sandbox ended before the program did.
var ErrHostGone = errors.New("the sandbox of this node has ended")

func address(name string) *net.UnixAddr {
	return &net.UnixAddr{Net: "unix", Name: "@reprise-node-" + name}
}

// Host takes in the ranks of a node.
type Host struct {
	Guests []program.Guest
	Passed []*os.File // what the guests refer to

	listener *net.UnixListener
}

// Listen opens the node to its ranks, under a name that only they know.
func Listen(name string) (*Host, error) {
	listener, err := net.ListenUnix("unix", address(name))
	return &Host{listener: listener}, err
}

// Admit returns when count ranks have handed over their programs.
func (h *Host) Admit(ctx context.Context, count int) error {
	defer h.stopListening()
	defer context.AfterFunc(ctx, h.stopListening)()
	for len(h.Guests) < count {
		conn, err := h.listener.AcceptUnix()
		if err != nil {
			return errors.Join(ctx.Err(), err)
		}
		line, err := fileOf(conn)
		if err != nil {
			return err
		}
		if !isOurs(line) {
			line.Close()
			continue
		}
		if err := h.admit(line); err != nil {
			return fmt.Errorf("take over a rank's program: %w", err)
		}
	}
	return nil
}

func (h *Host) stopListening() { _ = h.listener.Close() } // it may have stopped already

// fileOf trades a connection for its descriptor.
func fileOf(conn *net.UnixConn) (*os.File, error) {
	file, err := conn.File()
	return file, errors.Join(err, conn.Close())
}

// isOurs is needed since every user can reach an abstract socket. It leaves the socket blocking.
func isOurs(line *os.File) bool {
	peer, err := unix.GetsockoptUcred(int(line.Fd()), unix.SOL_SOCKET, unix.SO_PEERCRED)
	return err == nil && int(peer.Uid) == os.Geteuid() && unix.SetNonblock(int(line.Fd()), false) == nil
}

func (h *Host) admit(line *os.File) error {
	h.Passed = append(h.Passed, line)
	guest := program.Guest{Line: len(h.Passed)}
	_, fds, err := hostfs.Receive(int(line.Fd()), maxFiles)
	for _, fd := range fds {
		h.Passed = append(h.Passed, os.NewFile(uintptr(fd), "passed"))
	}
	if err != nil {
		return err
	}
	// The length comes first, so that no signal that follows is read ahead.
	var size int64
	if err := binary.Read(line, binary.NativeEndian, &size); err != nil {
		return err
	}
	if err := gob.NewDecoder(io.LimitReader(line, size)).Decode(&guest.Spec); err != nil {
		return err
	}
	if guest.LastPassed() > len(fds) {
		return unix.EMFILE // the kernel has dropped the rest
	}
	for i := range guest.Files {
		if guest.Files[i].Passed > 0 {
			guest.Files[i].Passed += guest.Line
		}
	}
	h.Guests = append(h.Guests, guest)
	return nil
}

// Close closes the host's copies of the ranks' descriptors. It is for when their programs have started, or never will.
func (h *Host) Close() {
	h.stopListening()
	for _, f := range h.Passed {
		f.Close()
	}
}

// Line is a rank's connection to its program.
type Line struct{ file *os.File }

// Enter hands a program, with the files that it refers to, to the host of that name.
func Enter(name string, spec *program.Spec, passed []int) (*Line, error) {
	conn, err := net.DialUnix("unix", nil, address(name))
	if err != nil {
		return nil, fmt.Errorf("reach the first rank of this node: %w", err)
	}
	file, err := fileOf(conn)
	if err != nil {
		return nil, err
	}
	var encoded bytes.Buffer
	err = gob.NewEncoder(&encoded).Encode(spec)
	if err == nil && !isOurs(file) {
		err = errors.New("another user answers")
	}
	if err == nil {
		err = unix.Sendmsg(int(file.Fd()), []byte{0}, unix.UnixRights(passed...), nil, unix.MSG_NOSIGNAL)
	}
	if err == nil {
		_, err = file.Write(append(binary.NativeEndian.AppendUint64(nil, uint64(encoded.Len())), encoded.Bytes()...))
	}
	if err != nil {
		file.Close()
		return nil, fmt.Errorf("hand the program to the first rank of this node: %w", err)
	}
	return &Line{file}, nil
}

// Wait returns how the program has ended. It calls started once all programs of the node run.
func (l *Line) Wait(started func()) (status unix.WaitStatus, err error) {
	if _, err := l.file.Read(make([]byte, 1)); err != nil {
		return 0, ErrHostGone
	}
	started()
	if binary.Read(l.file, binary.NativeEndian, &status) != nil {
		return 0, ErrHostGone
	}
	return status, nil
}

// Signal sends one to the program's process group.
func (l *Line) Signal(s unix.Signal) { _, _ = l.file.Write([]byte{byte(s)}) } // it may have ended

// HangUp ends Wait, and kills the program if it still runs.
func (l *Line) HangUp() {
	if raw, err := l.file.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { _ = unix.Shutdown(int(fd), unix.SHUT_RDWR) }) // it may be closed
	}
}

// Close frees the line.
func (l *Line) Close() { l.file.Close() }
