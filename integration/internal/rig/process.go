package rig

import (
	"os"
	"os/exec"
	"regexp"
	"strings"
	"syscall"
	"time"
)

// Process is a script that runs in the background until it ends, or the test does.
type Process struct {
	world *World
	cmd   *exec.Cmd
	log   string
	ended chan struct{}
}

// Start runs one command in the background.
func (w *World) Start(command string) *Process {
	w.Helper()
	log, err := os.CreateTemp(w.Dir, "log")
	w.Must(err)
	defer log.Close()
	p := &Process{world: w, cmd: w.Command("exec " + command), log: log.Name(), ended: make(chan struct{})}
	p.cmd.Stdout, p.cmd.Stderr = log, log
	w.Must(p.cmd.Start())
	go func() {
		_ = p.cmd.Wait() // Wait tells the status
		close(p.ended)
	}()
	w.Cleanup(func() {
		p.Signal(syscall.SIGTERM)
		<-p.ended
		if w.Failed() || strings.Contains(p.Output(), "DATA RACE") {
			w.Errorf("%s said:\n%s", command, p.Output())
		}
	})
	return p
}

// PID returns the process's id.
func (p *Process) PID() int { return p.cmd.Process.Pid }

// Signal sends a signal, unless the process has ended.
func (p *Process) Signal(s syscall.Signal) { _ = p.cmd.Process.Signal(s) }

// Output returns all that the process has printed.
func (p *Process) Output() string {
	data, _ := os.ReadFile(p.log)
	return string(data)
}

// Wait returns how the process has ended.
func (p *Process) Wait() Result {
	<-p.ended
	return Result{tb: p.world.TB, Script: p.cmd.String(), Stderr: p.Output(), Status: p.cmd.ProcessState.ExitCode()}
}

// Await waits until the process prints something that matches, and returns the last group.
func (p *Process) Await(pattern string) string {
	p.world.Helper()
	re := regexp.MustCompile(pattern)
	for began, over := time.Now(), false; ; time.Sleep(20 * time.Millisecond) {
		if m := re.FindStringSubmatch(p.Output()); m != nil {
			return m[len(m)-1]
		}
		if over || time.Since(began) > 5*time.Minute {
			p.world.Fatalf("nothing matches %s in:\n%s", pattern, p.Output())
		}
		select {
		case <-p.ended:
			over = true
		default:
		}
	}
}

// Service is a `reprise serve`.
type Service struct {
	*Process
	URL   string
	Token string // of admin scope
}

// Serve starts a service on a free port, with the given flags.
func (w *World) Serve(flags string) *Service {
	w.Helper()
	s := &Service{Process: w.Start("reprise serve --listen 0 " + flags)}
	s.URL = s.Await(`Serving .* at (\S+);`)
	s.Token = w.Token("--scope admin --subject curator")
	return s
}

// Token returns what `reprise token` prints.
func (w *World) Token(flags string) string {
	w.Helper()
	return strings.TrimSpace(w.Run("reprise token " + flags).Stdout)
}
