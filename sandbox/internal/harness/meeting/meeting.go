// Package meeting lets the ranks of a job talk through a folder, which is all
// that their nodes are sure to share. It needs no locks and no common clock.
//
// Rank 0 makes the folder and gathers; the others read only what it posts, so the
// load on the file system grows with the number of ranks and not with its square.
// A file appears by a rename, and so is whole. Whoever posts the end removes the folder.
package meeting

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
)

const prefix = ".reprise-job-"

// ErrOtherRank means that another rank has failed, and says why.
var ErrOtherRank = errors.New("another rank has failed")

// Config says who meets where.
type Config struct {
	Place      string // a folder that all nodes share
	Job        string
	Rank, Size int
	// Patience is how long a rank may take to arrive, or stay silent. 0 means two minutes.
	Patience time.Duration
}

// Member is one rank.
type Member struct {
	Node     int // counted from 0, in the order of the ranks
	Hostname string
	Boot     string // the id of its kernel
	// Machine is equal among ranks that can share memory, and Processes among those that see each other's ids.
	Machine, Processes string
	PID                int
	Nonce              string
}

// Roll is what all ranks know once they have met.
type Roll struct {
	Members []Member
	// Began is when the folder was made, by the clock of its file system.
	Began time.Time
}

// Meeting is one rank's part in one.
type Meeting struct {
	Config
	Roll
	Dir string
	// Unfinished says that this rank's program has failed, so that the launcher may end the job when this process ends.
	Unfinished bool

	alive    context.Context
	fail     context.CancelCauseFunc
	watching sync.WaitGroup
}

// Join returns when all ranks have come. The caller ends the meeting with Close.
func Join(ctx context.Context, c Config) (*Meeting, error) {
	if c.Patience == 0 {
		c.Patience = 2 * time.Minute
	}
	place, err := filepath.Abs(c.Place)
	if err != nil {
		return nil, err
	}
	m := &Meeting{Config: c, Dir: fmt.Sprintf("%s/%s%.8x", place, prefix, sha256.Sum256([]byte(c.Job)))}
	arriving, cancel := context.WithTimeoutCause(ctx, c.Patience, errLate)
	defer cancel()
	if c.Rank == 0 {
		err = m.open(arriving)
	} else {
		err = m.enter(arriving)
	}
	if err != nil {
		return nil, err
	}
	m.alive, m.fail = context.WithCancelCause(ctx)
	m.watching.Go(m.watch)
	return m, nil
}

var errLate = errors.New("late")

func noPlace(cause error) error {
	return fmt.Errorf("the ranks have no folder to meet in; set REPRISE_SHARED to one that all nodes can write to: %w", cause)
}

func (m *Meeting) unshared(who string) error {
	return fmt.Errorf("%s did not come to %s within %v; if the nodes do not share that folder, set REPRISE_SHARED to one that they do",
		who, filepath.Dir(m.Dir), m.Patience)
}

// open is rank 0's way in.
func (m *Meeting) open(ctx context.Context) (err error) {
	place := filepath.Dir(m.Dir)
	clearAbandoned(place)
	discard(m.Dir) // that of an earlier job with the same id
	if err := errors.Join(os.MkdirAll(place, 0o777), os.Mkdir(m.Dir, 0o700)); err != nil {
		return noPlace(err)
	}
	defer func() {
		if err != nil {
			discard(m.Dir)
		}
	}()
	info, err := os.Stat(m.Dir)
	if err != nil {
		return err
	}
	m.Began = info.ModTime()
	if err := put(m, numbered("hello", 0), self()); err != nil {
		return err
	}
	var machines []string
	for rank := range m.Size {
		member, err := await[Member](ctx, m, numbered("hello", rank))
		if errors.Is(err, errLate) {
			return m.unshared(fmt.Sprint("rank ", rank))
		} else if err != nil {
			return err
		}
		if !slices.Contains(machines, member.Machine) {
			machines = append(machines, member.Machine)
		}
		member.Node = slices.Index(machines, member.Machine)
		m.Members = append(m.Members, member)
	}
	return put(m, "roll", m.Roll)
}

// enter is the others' way in. The nonce tells this job's roll from one that an earlier job left.
func (m *Meeting) enter(ctx context.Context) error {
	// Rank 0 would have no way to say that it has given up.
	place := filepath.Dir(m.Dir)
	if err := hostfs.CheckWritable(place); err != nil {
		return noPlace(fmt.Errorf("%s: %w", place, err))
	}
	me, hello := self(), numbered("hello", m.Rank)
	err := poll(ctx, func() bool {
		if posted, err := get[Member](m, hello); err != nil || posted.Nonce != me.Nonce {
			_ = put(m, hello, me) // the folder may not be there yet
		}
		m.Roll, _ = get[Roll](m, "roll") // as above
		return len(m.Members) == m.Size && m.Members[m.Rank].Nonce == me.Nonce
	})
	if errors.Is(err, errLate) {
		return m.unshared("the other ranks")
	}
	return err
}

func self() Member {
	hostname, _ := os.Hostname()                              // the rest tells the machines apart
	boot, _ := os.ReadFile("/proc/sys/kernel/random/boot_id") // as above
	namespace := func(kind string) string {
		link, _ := os.Readlink("/proc/self/ns/" + kind) // a kernel without them has one of each
		return link
	}
	return Member{Hostname: hostname, Boot: string(boot), PID: os.Getpid(), Nonce: rand.Text(),
		Machine: string(boot) + hostname + namespace("net"), Processes: string(boot) + namespace("pid")}
}

// Nodes returns the node of each rank.
func (r *Roll) Nodes() (nodes []int) {
	for _, member := range r.Members {
		nodes = append(nodes, member.Node)
	}
	return nodes
}

// Neighbours returns the ranks on this rank's node, itself among them.
func (m *Meeting) Neighbours() (ranks []int) {
	for rank, member := range m.Members {
		if member.Node == m.Members[m.Rank].Node {
			ranks = append(ranks, rank)
		}
	}
	return ranks
}

// Context ends when another rank has failed or died.
func (m *Meeting) Context() context.Context { return m.alive }

type ending struct {
	By     int // the rank that reports to the user
	Failed bool
}

// Close ends this rank's part, which has come to err. Rank 0 closes last, and the others wait for its word.
// Only the first rank to fail gets its error back, so that the user reads it once. The rest get ErrOtherRank.
func (m *Meeting) Close(err error) error {
	if err == nil && m.Rank > 0 {
		var end ending
		end, err = Receive[ending](m.alive, m, "end")
		if err == nil && !end.Failed {
			m.stopWatching()
			return m.leave(nil)
		}
	}
	if errors.Is(err, context.Canceled) && m.alive.Err() != nil {
		err = context.Cause(m.alive)
	}
	m.stopWatching()
	if !m.Claim("end") && m.isOver() {
		return m.leave(ErrOtherRank)
	}
	_ = put(m, "end", ending{m.Rank, err != nil}) // the others also notice that the folder has gone
	patience := m.Patience
	if err != nil {
		patience = time.Second // some may be waiting for this rank's messages
	}
	leaving, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	for rank := range m.Size {
		if rank != m.Rank {
			_ = poll(leaving, func() bool { return m.Has(numbered("left", rank)) }) // one that is late finds no folder
		}
	}
	discard(m.Dir)
	return err
}

// isOver tells why a claim on the end has failed: for another's, and not for a full disk.
func (m *Meeting) isOver() bool { return m.Has(claimFile("end")) || !m.Has("roll") }

func (m *Meeting) stopWatching() {
	m.fail(nil)
	m.watching.Wait()
}

func (m *Meeting) leave(err error) error {
	end, endErr := get[ending](m, "end")
	_ = put(m, numbered("left", m.Rank), true) // the folder may have gone
	if err == nil && !m.Unfinished {
		return nil
	}
	// A launcher ends the job when one rank fails, which must not be before the cause or the verdict is printed.
	reporter, me, patience := &m.Members[end.By], &m.Members[m.Rank], 3*time.Second
	if endErr == nil && reporter.Processes == me.Processes {
		patience = 10 * time.Second // its end will cut that short
	}
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	_ = poll(ctx, func() bool { return endErr == nil && reporter.isDead(me) }) // it has had its time
	return err
}

// discard removes a meeting's folder. It is renamed first, so that no rank adds to it meanwhile.
func discard(dir string) {
	aside := dir + "-" + rand.Text()
	if unix.Rename(dir, aside) == nil {
		_ = hostfs.RemoveAll(aside) // a later job tries again
	}
}
