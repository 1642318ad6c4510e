package x11

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
)

// Relay answers on a Unix socket, and joins whoever comes there to a display.
type Relay struct {
	display Display
	cookie  []byte
	hidden  []string

	first    net.Conn // many servers reset themselves when their last client leaves
	listener *net.UnixListener
	stop     context.CancelFunc
	running  sync.WaitGroup
}

// Listen makes sure that the display lets the user in, and makes the socket at path.
// It is open to all, so its folder has to be private. The caller closes the relay.
func Listen(ctx context.Context, d Display, path string) (*Relay, error) {
	// MIT-SHM names memory by a System V id, which means another segment, or none, outside the program's namespace.
	r := &Relay{display: d, hidden: []string{"MIT-SHM"}}
	if d.Host != "" {
		r.hidden = append(r.hidden, "DRI3") // TCP carries no descriptors
	}
	if err := r.greet(ctx); err != nil {
		return nil, fmt.Errorf("cannot use the display %s: %w", d, err)
	}
	if err := r.listen(path); err != nil {
		r.first.Close()
		return nil, fmt.Errorf("make a socket for the display: %w", err)
	}
	ctx, r.stop = context.WithCancel(ctx)
	r.running.Go(func() { r.accept(ctx) })
	return r, nil
}

// Admits reports whether a display lets the user in.
func Admits(ctx context.Context, d Display) bool {
	r := &Relay{display: d}
	if r.greet(ctx) != nil {
		return false
	}
	r.first.Close()
	return true
}

func (r *Relay) greet(ctx context.Context) (err error) {
	r.first, err = r.display.dial(ctx)
	if err != nil {
		return err
	}
	r.cookie = cookieFor(r.display.Number, r.first.RemoteAddr())
	const version = 11
	hello := opening{'l', 0, version}
	_ = r.first.SetDeadline(time.Now().Add(30 * time.Second)) // the write fails too if it is closed
	_, err = r.first.Write(hello.with(r.cookie))
	if err == nil {
		err = readWelcome(r.first)
	}
	if err != nil {
		r.first.Close()
	}
	return cause(err)
}

// listen goes through a descriptor of the folder, since a socket's address has room for only 107 bytes.
func (r *Relay) listen(path string) error {
	dir, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	defer dir.Close()
	r.listener, err = net.ListenUnix("unix", &net.UnixAddr{Name: hostfs.FDPath(int(dir.Fd())) + "/" + filepath.Base(path)})
	if err != nil {
		return cause(err)
	}
	r.listener.SetUnlinkOnClose(false) // that name is about to mean something else
	if err := os.Chmod(path, 0o777); err != nil {
		return errors.Join(err, r.listener.Close())
	}
	return nil
}

// Close ends every connection. The socket's file stays.
func (r *Relay) Close() {
	r.stop()
	_ = r.listener.Close() // it holds nothing
	r.running.Wait()
	r.first.Close()
}

func (r *Relay) accept(ctx context.Context) {
	for {
		client, err := r.listener.Accept()
		switch {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil:
			time.Sleep(50 * time.Millisecond) // descriptors have run out
		default:
			r.running.Go(func() { r.join(ctx, client) })
		}
	}
}

func (r *Relay) join(ctx context.Context, client net.Conn) {
	defer client.Close()
	defer context.AfterFunc(ctx, func() { client.Close() })()
	hello, err := readOpening(client)
	if err != nil {
		return
	}
	server, err := r.display.dial(ctx)
	if err != nil {
		return // the client says that it cannot open the display
	}
	defer server.Close()
	defer context.AfterFunc(ctx, func() { server.Close() })()
	if _, err := server.Write(hello.with(r.cookie)); err != nil {
		return
	}
	r.running.Go(func() {
		forward(client, server, func([]byte) {})
		client.Close()
	})
	hider := extensionHider{order: hello.order(), hidden: r.hidden}
	forward(server, client, hider.pass)
}

// forward copies until either side ends. Descriptors go with the bytes that they came with, as OpenGL needs.
func forward(to, from net.Conn, edit func([]byte)) {
	const mostDescriptors = 253 // in one message of Linux's
	data, control := make([]byte, 128<<10), make([]byte, unix.CmsgSpace(4*mostDescriptors))
	source, fromUnix := from.(*net.UnixConn)
	sink, toUnix := to.(*net.UnixConn)
	for {
		var size, controlSize, sent int
		var err error
		if fromUnix && toUnix {
			size, controlSize, _, _, err = source.ReadMsgUnix(data, control)
		} else {
			size, err = from.Read(data)
		}
		if err != nil || size == 0 {
			return
		}
		edit(data[:size])
		if controlSize > 0 {
			sent, _, err = sink.WriteMsgUnix(data[:size], control[:controlSize], nil)
			closeReceived(control[:controlSize])
		}
		if err == nil && sent < size {
			_, err = to.Write(data[sent:size])
		}
		if err != nil {
			return
		}
	}
}

func closeReceived(control []byte) {
	messages, _ := unix.ParseSocketControlMessage(control) // the kernel wrote it
	for _, m := range messages {
		fds, _ := unix.ParseUnixRights(&m) // another kind has none
		for _, fd := range fds {
			unix.Close(fd)
		}
	}
}
