package copies

import (
	"cmp"
	"context"
	"os"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/storage/infolder"
	"example.org/reprise/internal/storage/layout"
	"example.org/reprise/internal/storage/remote"
)

// folder is a site on this machine. It is written as a recording writes: under
// a lease that gc respects, and with one sync for many objects.
type folder struct{ *infolder.Store }

func (f folder) frame(ctx context.Context, h layout.Hash, buf *[]byte) ([]byte, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return f.Frame(h, buf)
}

func (f folder) read(_ context.Context, path string, limit int64) ([]byte, error) {
	file, err := os.OpenFile(f.Path(path), os.O_RDONLY|unix.O_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	_ = unix.Fadvise(int(file.Fd()), 0, 0, unix.FADV_DONTNEED) // ask the disk, where the kernel will
	return remote.ReadAll(file, limit)
}

func (f folder) list(ctx context.Context, dir string, fn func(string) error) error {
	return f.List(dir, func(path string) error { return cmp.Or(ctx.Err(), fn(path)) })
}

func (f folder) refreshCatalog(context.Context) error { return f.RefreshCatalog() }

func (f folder) setAside(_ context.Context, path string) error { return f.SetAside(path) }

func (f folder) lock(name string) (func(), error) {
	file, err := f.Lock(name)
	return func() { file.Close() }, err
}

func (folder) close() {}

func (f folder) writer() (writer, error) {
	batch, err := f.Batch()
	return folderWriter{batch}, err
}

type folderWriter struct{ *infolder.Batch }

func (w folderWriter) pin(_ context.Context, hashes []layout.Hash) error { return w.Pin(hashes...) }

func (w folderWriter) putFrame(_ context.Context, h layout.Hash, frame []byte) error {
	return w.PutFrame(h, frame)
}

func (w folderWriter) flush() error {
	_, err := w.Sync()
	return err
}

func (w folderWriter) create(_ context.Context, f layout.File) error {
	return w.CreateFile(f.Path, f.Data, f.Mode)
}

func (w folderWriter) replace(_ context.Context, f layout.File) error { return w.ReplaceFiles(f) }

func (w folderWriter) close() { _ = w.Close() } // a lease that stays behind is cleared by the next one
