// Package xrootd is the back end for XRootD.
package xrootd

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/url"
	"os"
	"os/exec"
	"path"
	"strconv"
	"strings"
	"time"

	"example.org/reprise/internal/storage/remote/backend"
)

// Kind is root://HOST//PATH.
var Kind = backend.Kind{
	Schemes:   []string{"root", "roots", "xroot", "xroots"},
	TakesUser: true,
	Path:      func(u *url.URL) (string, error) { return path.Clean("/" + u.Path), nil },
	Open:      newXRootD,
}

// xrootd reads through the installed XRootD client, which knows the site's
// certificates and tokens.
type xrootd struct {
	backend.ReadOnly
	server string // scheme://[user@]host[:port]
	stall  time.Duration
}

func newXRootD(u *url.URL, stall time.Duration) (backend.Store, error) {
	server := *u
	server.Path, server.RawPath = "", ""
	return &xrootd{server: server.String(), stall: stall}, nil
}

// command cuts the client's own patience, which runs to many minutes.
func (x *xrootd) command(ctx context.Context, name string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, name, args...)
	stall := strconv.Itoa(max(int(x.stall.Seconds()), 1))
	cmd.Env = append(os.Environ(), "LC_ALL=C", "XRD_CONNECTIONRETRY=1", "XRD_TIMEOUTRESOLUTION=1",
		"XRD_CONNECTIONWINDOW="+strconv.Itoa(int(backend.ConnectTimeout.Seconds())), "XRD_REQUESTTIMEOUT="+stall, "XRD_STREAMTIMEOUT="+stall)
	return cmd
}

func (x *xrootd) xrdfs(ctx context.Context, args ...string) ([]byte, error) {
	if strings.ContainsAny(args[len(args)-1], "?\n") {
		return nil, errors.New("XRootD cannot name a file with ? or a newline in its path")
	}
	out, err := x.command(ctx, "xrdfs", append([]string{x.server}, args...)...).Output()
	if errors.Is(err, exec.ErrNotFound) {
		return nil, errors.New("root:// needs the XRootD client: install xrootd-client")
	}
	exit, failed := errors.AsType[*exec.ExitError](err)
	if !failed {
		return out, err
	}
	switch message := strings.TrimSpace(string(exit.Stderr)); {
	case strings.Contains(message, "[3011]"): // kXR_NotFound
		return nil, backend.Missing(message)
	case strings.Contains(message, "[3010]"), strings.Contains(message, "Auth failed"): // kXR_NotAuthorized
		return nil, backend.Refused(message)
	default:
		return nil, backend.Unreachable(errors.New(message))
	}
}

func (x *xrootd) Stat(ctx context.Context, path string) (backend.Info, error) {
	out, err := x.xrdfs(ctx, "stat", path)
	if err != nil {
		return backend.Info{}, err
	}
	info, err := parseStat(string(out))
	info.Name = path
	return info, err
}

func (x *xrootd) List(ctx context.Context, dir string, fn func(backend.Info) error) error {
	out, err := x.xrdfs(ctx, "ls", "-l", "-R", dir)
	if err != nil {
		return err
	}
	for line := range strings.Lines(string(out)) {
		info, isFile, err := parseListLine(line)
		if isFile {
			err = fn(info)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// rangeScript copies a range of a file. dd would, but it moves its input to
// descriptor 0, where the client's POSIX layer loses it.
const rangeScript = `my ($url, $at, $left) = @ARGV;
sysopen my $f, $url, 0 or die "$!\n";
sysseek $f, $at, 0 or die "$!\n";
while ($left > 0) {
	my $n = sysread $f, my $data, $left < 1 << 23 ? $left : 1 << 23;
	defined $n or die "$!\n";
	last unless $n;
	print $data or exit 1;
	$left -= $n;
}`

// Open reads through the client's POSIX layer, since neither xrdcp nor xrdfs
// can start at any offset.
func (x *xrootd) Open(ctx context.Context, path string, offset, length int64) (io.ReadCloser, error) {
	info, err := x.Stat(ctx, path)
	if err != nil {
		return nil, err
	}
	if length < 0 {
		length = max(info.Size-offset, 0)
	}
	if info.Size < offset+length {
		return nil, backend.EndsAt(info.Size)
	}
	ctx, cancel := context.WithCancel(ctx)
	r := &commandReader{cancel: cancel}
	r.cmd = x.command(ctx, "perl", "-e", rangeScript, x.server+"/"+path, strconv.FormatInt(offset, 10), strconv.FormatInt(length, 10))
	r.cmd.Env = append(r.cmd.Env, "LD_PRELOAD=libXrdPosixPreload.so", "PERL_UNICODE=0")
	r.cmd.Stderr = &r.stderr
	out, err := r.cmd.StdoutPipe()
	if err == nil {
		err = r.cmd.Start()
	}
	if err != nil {
		cancel()
		return nil, err
	}
	r.out = out
	return r, nil
}

type commandReader struct {
	cmd    *exec.Cmd
	cancel context.CancelFunc
	out    io.Reader
	stderr bytes.Buffer
}

func (r *commandReader) Read(p []byte) (int, error) {
	n, err := r.out.Read(p)
	if errors.Is(err, io.EOF) && r.cmd.ProcessState == nil && r.cmd.Wait() != nil {
		message := strings.TrimSpace(r.stderr.String())
		if strings.Contains(message, "LD_PRELOAD") {
			return n, errors.New("root:// needs libXrdPosixPreload.so, which comes with the XRootD client's libraries")
		}
		return n, backend.Unreachable(errors.New(message))
	}
	return n, err
}

func (r *commandReader) Close() error {
	r.cancel()
	if r.cmd.ProcessState == nil {
		_ = r.cmd.Wait() // it was just killed
	}
	return nil
}
