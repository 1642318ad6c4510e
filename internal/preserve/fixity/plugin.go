package fixity

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"time"

	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/storage/layout"
)

// ask runs a site's plug-in on a list of files, and passes each answer to take as it comes.
// There is no time-out: a library may take hours to mount a tape.
func (s *scrub) ask(ctx context.Context, at *copies.Site, verb string, list []candidate, take func(c *candidate, fields []string) error) error {
	if len(list) == 0 {
		return nil
	}
	var input bytes.Buffer
	open := make(map[string]*candidate, len(list))
	for i := range list {
		path := layout.ObjectPath(list[i].Hash)
		open[path] = &list[i]
		input.WriteString(path + "\n")
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	cmd := exec.CommandContext(ctx, at.Plugin[0], append(slices.Clone(at.Plugin[1:]), verb)...)
	cmd.Dir, cmd.Env = s.set.Home, append(os.Environ(), "REPRISE_SITE="+at.URL)
	cmd.Stdin, cmd.Stderr, cmd.WaitDelay = &input, os.Stderr, time.Second
	// Its children hold the pipe too.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
	output, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err == nil {
		if err = readAnswers(output, open, take); err != nil {
			cancel()
		}
		err = cmp.Or(err, cmd.Wait())
	}
	if err == nil && len(open) > 0 {
		err = fmt.Errorf("it gave no answer for %d of %d files", len(open), len(list))
	}
	if err != nil {
		return fmt.Errorf("the plug-in's %s: %w", verb, err)
	}
	return nil
}

func readAnswers(output io.Reader, open map[string]*candidate, take func(*candidate, []string) error) error {
	lines := bufio.NewScanner(output)
	for lines.Scan() {
		fields := strings.Fields(strings.TrimPrefix(lines.Text(), "\ufeff"))
		if len(fields) == 0 {
			continue
		}
		err := errors.New("it is not a requested path followed by an answer")
		if c := open[fields[0]]; c != nil && len(fields) > 1 {
			delete(open, fields[0])
			err = take(c, fields[1:])
		}
		if err != nil {
			return fmt.Errorf("the line %.200q: %w", lines.Text(), err)
		}
	}
	return lines.Err()
}
