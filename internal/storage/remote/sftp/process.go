package sftp

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"sync"
	"syscall"
	"time"
	"unicode"
)

// sshProcess is a running ssh, as a connection.
type sshProcess struct {
	io.Reader
	io.Writer
	stderr tail
	stop   func()
}

func startSSH(args []string) (*sshProcess, error) {
	p := &sshProcess{}
	cmd := exec.Command("ssh", args...)
	// In a session of its own it outlives a Ctrl-C, so that a lease can still be
	// given back, and the ssh of a jump host finds no terminal to ask on.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true, Pdeathsig: syscall.SIGKILL}
	cmd.Env = append(os.Environ(), "SSH_ASKPASS_REQUIRE=never")
	cmd.Stderr, cmd.WaitDelay = &p.stderr, 100*time.Millisecond
	in, inErr := cmd.StdinPipe()
	out, outErr := cmd.StdoutPipe()
	if err := errors.Join(inErr, outErr); err != nil {
		return nil, err
	}
	release, err := startApart(cmd)
	if err != nil {
		return nil, fmt.Errorf("ssh does not start: %v", err) //nolint:errorlint // a missing program is no missing file
	}
	p.Reader, p.Writer = out, in
	p.stop = sync.OnceFunc(func() {
		defer release()
		// It may have closed its output, and be about to say why.
		_ = in.Close()
		kill := time.AfterFunc(200*time.Millisecond, func() { _ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) })
		defer kill.Stop()
		_ = cmd.Wait()
	})
	return p, nil
}

// startApart starts cmd from a thread that nothing else gets before release is called.
// A tracer waits until its thread has no child left, so it must not be given one that has ssh.
func startApart(cmd *exec.Cmd) (release func(), err error) {
	started, released := make(chan error), make(chan struct{})
	go func() {
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		err := cmd.Start()
		started <- err
		if err == nil {
			<-released
		}
	}()
	return func() { close(released) }, <-started
}

func (p *sshProcess) Close() error {
	p.stop()
	return nil
}

// said returns the last lines of a closed process's messages, which may hold a server's banner, as one plain line.
func (p *sshProcess) said() string {
	lines := strings.Split(strings.TrimSpace(string(p.stderr)), "\n")
	last := strings.Join(lines[max(0, len(lines)-4):], " ")
	return strings.Join(strings.FieldsFunc(last, func(r rune) bool { return r == ' ' || !unicode.IsPrint(r) }), " ")
}

// tail keeps the end of what is written to it.
type tail []byte

func (t *tail) Write(p []byte) (int, error) {
	*t = append(*t, p...)
	*t = (*t)[max(0, len(*t)-4096):]
	return len(p), nil
}
