package sandbox

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"

	"golang.org/x/sys/unix"

	"example.org/reprise/sandbox/internal/record/trace"
)

// findProgram does what execvp does: it searches PATH, and gives a script with
// no #! line to the shell.
func findProgram(argv []string) (program string, args []string, err error) {
	program, err = exec.LookPath(argv[0])
	switch {
	case err == nil, errors.Is(err, exec.ErrDot):
	case errors.Is(err, exec.ErrNotFound), errors.Is(err, fs.ErrNotExist):
		return "", nil, fmt.Errorf("%s: command not found; nothing was recorded", argv[0])
	default:
		return "", nil, fmt.Errorf("cannot start %s: %w; nothing was recorded", argv[0], errors.Unwrap(err))
	}
	f, err := os.Open(program)
	if err != nil {
		return program, argv, nil // it may be executable all the same
	}
	defer f.Close()
	head, _ := io.ReadAll(io.LimitReader(f, 128)) // exec will tell
	if !bytes.HasPrefix(head, []byte("#!")) && bytes.IndexByte(head, 0) < 0 {
		return "/bin/sh", append([]string{"/bin/sh", program}, argv[1:]...), nil
	}
	return program, argv, nil
}

// explainExec adds what the kernel's "no such file" leaves out, for a program that exists.
func explainExec(err error) error {
	if failure, ok := errors.AsType[*trace.ExecError](err); ok && failure.Errno == unix.ENOENT {
		return errors.New("its interpreter does not exist; check the #! line, and that it does not end in CRLF")
	}
	return err
}
