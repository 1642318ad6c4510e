package capture

import (
	"errors"
	"io"
	"runtime"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/layout"
	"example.org/reprise/internal/text/secret"
)

// job stores one file. A worker runs it, unless the program gets there first.
type job struct {
	once   sync.Once
	*order // nil once the file is stored; there may be millions of jobs

	// Results, valid after once.
	withheld, torn bool
	sha256, chunks repo.Hash
	details        *repo.Entry // only if it has URLs, xattrs, holes or another size
	err            error
}

type order struct {
	path string
	urls []string
	scan []string    // secrets that the file must not hold
	seen *repo.Entry // not changed while the job runs, but for its Access
}

var errChanged = errors.New("changed")

// Waking a worker costs more than a small file does, so it is given many at once.
const (
	batchFiles = 128
	batchBytes = 1 << 20
	batchWait  = 10 * time.Millisecond // before another process can change a file
	maxBatches = 1 << 12               // past this the program is held
)

func (c *Capture) startWorkers() {
	c.jobs = make(chan []*job, maxBatches)
	c.flushTimer = time.AfterFunc(batchWait, c.flush)
	for range layout.Workers() {
		go func() {
			// The thread ends with the goroutine, since its priority cannot be raised again.
			runtime.LockOSThread()
			if unix.Gettid() != unix.Getpid() {
				_ = unix.SchedSetAttr(0, &unix.SchedAttr{Policy: unix.SCHED_BATCH}, 0) // only a courtesy to the program
			}
			for batch := range c.jobs {
				for _, j := range batch {
					c.run(j)
				}
				c.pending.Done()
			}
		}()
	}
}

// Close stops the workers.
func (c *Capture) Close() {
	c.flushTimer.Stop()
	c.drain()
	close(c.jobs)
}

func (c *Capture) submit(j *job) {
	c.mu.Lock()
	if c.batch == nil {
		c.flushTimer.Reset(batchWait)
	}
	c.batch, c.batchBytes = append(c.batch, j), c.batchBytes+j.seen.Size
	full := len(c.batch) == batchFiles || c.batchBytes >= batchBytes
	c.mu.Unlock()
	if full {
		c.flush()
	}
}

func (c *Capture) flush() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.batch != nil {
		c.pending.Add(1)
		c.jobs <- c.batch
		c.batch, c.batchBytes = nil, 0
	}
}

// drain waits until every submitted file has been stored.
func (c *Capture) drain() {
	c.flush()
	c.pending.Wait()
}

// keep has the content of an original file stored, in the background.
func (c *Capture) keep(n *node) {
	if n.inode.spent {
		return
	}
	delete(c.rank.precautions, n.inode)
	if n.inode.job != nil {
		return
	}
	original := n.originalPath()
	j := &job{order: &order{path: n.path(), seen: &n.original.Entry, urls: c.policy.urls(original)}}
	n.inode.job = j
	if c.withhold(j, original) || c.cedes(j, n) {
		return
	}
	if n.original.Size <= maxScannedInput && !isSystem(original) && !c.policy.keeps(original) {
		j.scan = c.policy.distinctSecrets()
	}
	c.submit(j)
}

// withhold finishes j at once if the policy leaves its file out.
func (c *Capture) withhold(j *job, path string) bool {
	switch {
	case c.policy.Exclude.Match(path):
	case c.policy.isSecret(path) && j.seen.Size > 0:
		c.notes.secretFile(path)
		c.policy.learn(j.path)
	default:
		return false
	}
	j.once.Do(func() { j.withheld = true })
	return true
}

// settle waits until an original no longer has to stay as it is.
func (c *Capture) settle(n *node) {
	c.secure(n)
	j := n.inode.job
	if j == nil {
		return
	}
	c.run(j)
	if j.details != nil && j.details.External() {
		// A reference to a file that the run itself changes would be dead from the start.
		n.inode.job = &job{order: &order{path: n.path(), seen: &n.original.Entry}}
		c.run(n.inode.job)
	}
}

func (c *Capture) run(j *job) { j.once.Do(func() { j.err = c.store(j) }) }

func (c *Capture) store(j *job) error {
	f, err := hostfs.Open(j.path)
	if err != nil {
		return errors.Unwrap(err)
	}
	defer f.Close()
	var st unix.Stat_t
	if err := unix.Fstat(int(f), &st); err != nil {
		return err
	}
	now := repo.Describe("", &st)
	if now.Type != repo.TypeFile {
		return errChanged
	}
	if j.withheld, err = secret.In(io.NewSectionReader(f, 0, st.Size), j.scan); j.withheld || err != nil {
		if j.withheld {
			c.notes.secretFile(j.path)
		}
		return err
	}
	now.Content, err = c.writer.PutFile(c.ctx, int(f), &st, j.urls)
	if err != nil {
		return err
	}
	_ = now.DescribeOpen(int(f)) // nor could the program read its xattrs
	if now.Xattrs != nil || now.Sparse != nil || now.External() || now.Size != j.seen.Size {
		j.details = new(now)
	}
	if now.MTime != j.seen.MTime || now.Size != j.seen.Size {
		c.notes.changed(j.path)
	}
	j.torn = c.policy.Job != nil && hasChanged(int(f), j.seen)
	j.sha256, j.chunks, j.order = now.SHA256, now.Chunks, nil
	return nil
}

// apply puts the result of a finished job into an entry. Only a failure of the
// archive is an error: a file that cannot be read is kept as metadata.
func (c *Capture) apply(j *job, e *repo.Entry) error {
	_, fatal := errors.AsType[*repo.WriteError](j.err)
	switch {
	case fatal:
		return j.err
	case j.withheld:
		e.Withheld = !e.Known()
		setRight(e, unix.R_OK, e.Known()) // programs cope with EACCES far better than with EIO
	case j.err == nil:
		e.SHA256, e.Chunks = j.sha256, j.chunks
		if j.details != nil {
			e.Content, e.Xattrs, e.Sparse = j.details.Content, j.details.Xattrs, j.details.Sparse
		}
	case errors.Is(j.err, unix.EACCES): // nor could the program read it
	case errors.Is(j.err, unix.ENOENT), errors.Is(j.err, errChanged):
		c.notes.changed(j.path)
	default:
		c.notes.unkept(j.path, j.err)
	}
	return c.ctx.Err()
}
