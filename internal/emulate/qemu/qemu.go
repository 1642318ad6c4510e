// Package qemu starts an emulated machine, and changes its media and snapshots.
package qemu

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"syscall"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/emulate/media"
)

const vncSocket = "vnc"

// Machine is a QEMU process.
type Machine struct {
	dir     string
	cmd     *exec.Cmd
	stderr  bytes.Buffer
	ended   chan struct{}
	monitor *monitor
}

// Start makes a machine that stands still until [Machine.Run]. dir is a private folder for it.
// Every image is a qcow2 file, so that a snapshot covers it. The caller kills the machine.
func Start(ctx context.Context, s *Settings, dir, disk string, inserted map[media.Kind]string) (*Machine, error) {
	if !s.Installed() {
		return nil, fmt.Errorf("%s is not installed; Debian and Ubuntu have it in qemu-system", s.Emulator)
	}
	fds, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	ours, theirs := os.NewFile(uintptr(fds[0]), "qmp"), os.NewFile(uintptr(fds[1]), "qmp")
	defer ours.Close()
	defer theirs.Close()
	conn, err := net.FileConn(ours)
	if err != nil {
		return nil, err
	}
	m := &Machine{dir: dir, cmd: exec.Command(s.Emulator, s.arguments(disk, inserted)...), ended: make(chan struct{}), monitor: newMonitor(conn)}
	m.cmd.Dir, m.cmd.Stderr, m.cmd.ExtraFiles = dir, &m.stderr, []*os.File{theirs}
	m.cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL} // Ctrl-C is ours to handle
	if err := m.cmd.Start(); err != nil {
		conn.Close()
		return nil, err
	}
	theirs.Close()
	go func() {
		_ = m.cmd.Wait() // its messages say more
		close(m.ended)
	}()
	if err := m.command(ctx, "qmp_capabilities", arguments{}); err != nil {
		m.Kill()
		return nil, err
	}
	return m, nil
}

func (m *Machine) command(ctx context.Context, name string, args arguments) error {
	_, err := m.monitor.call(ctx, name, args)
	if errors.Is(err, errGone) {
		m.Kill()
		return fmt.Errorf("%w: %.2000s", err, bytes.TrimSpace(m.stderr.Bytes()))
	}
	return err
}

// DialScreen connects to the machine's VNC server.
func (m *Machine) DialScreen() (net.Conn, error) {
	dir, err := os.Open(m.dir)
	if err != nil {
		return nil, err
	}
	defer dir.Close()
	return net.Dial("unix", fmt.Sprintf("/proc/self/fd/%d/%s", dir.Fd(), vncSocket)) // a socket's path has to be short
}

// Run lets the machine run.
func (m *Machine) Run(ctx context.Context) error { return m.command(ctx, "cont", arguments{}) }

// Insert puts a qcow2 image into a drive.
func (m *Machine) Insert(ctx context.Context, drive media.Kind, image string) error {
	if err := m.Eject(ctx, drive); err != nil {
		return err
	}
	return m.command(ctx, "blockdev-change-medium", arguments{Device: string(drive), Filename: image, Format: QCOW2})
}

// Eject empties a drive, even if the guest has locked it.
func (m *Machine) Eject(ctx context.Context, drive media.Kind) error {
	return m.command(ctx, "eject", arguments{Device: string(drive), Force: true})
}

// Save takes the snapshot of memory and disks, in place of the one before.
func (m *Machine) Save(ctx context.Context) error { return m.monitor.human(ctx, "savevm checkpoint") }

// Restore goes back to the snapshot. The media have to be those that were in then.
func (m *Machine) Restore(ctx context.Context) error {
	if err := m.monitor.human(ctx, "loadvm checkpoint"); err != nil {
		return err
	}
	return m.Run(ctx)
}

// Off is closed when the guest has switched the machine off.
func (m *Machine) Off() <-chan struct{} { return m.monitor.off }

// Quit ends the machine once its images have all that the guest has written to them.
func (m *Machine) Quit(ctx context.Context) error {
	_, _ = m.monitor.call(ctx, "quit", arguments{}) // it may be gone before it answers
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-m.ended:
	}
	if !m.cmd.ProcessState.Success() {
		return fmt.Errorf("%w with %s: %.2000s", errGone, m.cmd.ProcessState, bytes.TrimSpace(m.stderr.Bytes()))
	}
	return nil
}

// Kill ends the machine at once.
func (m *Machine) Kill() {
	_ = m.cmd.Process.Kill() // it may have ended
	<-m.ended
	m.monitor.conn.Close()
}
