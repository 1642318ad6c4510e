package meeting

import (
	"bufio"
	"context"
	"crypto/sha256"
	"encoding/gob"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/signal"
	"path/filepath"
	"strconv"
	"time"

	"golang.org/x/sys/unix"
)

// Send posts this rank's word on a topic, for Gather.
func Send[T any](m *Meeting, topic string, value T) error {
	return put(m, numbered(topic, m.Rank), value)
}

// Gather waits for each rank's word on a topic, and hands them over in the order of the ranks.
func Gather[T any](ctx context.Context, m *Meeting, topic string, each func(rank int, value T) error) error {
	for rank := range m.Size {
		value, err := Receive[T](ctx, m, numbered(topic, rank))
		if err == nil {
			err = each(rank, value)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Announce posts one word for all ranks.
func Announce[T any](m *Meeting, topic string, value T) error { return put(m, topic, value) }

// Receive waits for what is announced. An interrupt ends the wait, so that the folder is not left behind.
func Receive[T any](ctx context.Context, m *Meeting, topic string) (T, error) {
	waiting, stop := signal.NotifyContext(ctx, unix.SIGINT, unix.SIGTERM)
	defer stop()
	value, err := await[T](waiting, m, topic)
	if err != nil && waiting.Err() != nil && ctx.Err() == nil {
		err = errors.New("the launcher has ended the job early")
	}
	return value, err
}

// Agree is a round in which rank 0 makes one answer of all ranks' words, and each rank gets it.
func Agree[T, Answer any](ctx context.Context, m *Meeting, topic string, own T, fold func(answer *Answer, rank int, value T) error) (answer Answer, err error) {
	if err := Send(m, topic, own); err != nil {
		return answer, err
	}
	if m.Rank > 0 {
		return Receive[Answer](ctx, m, topic)
	}
	if err := Gather(ctx, m, topic, func(rank int, value T) error { return fold(&answer, rank, value) }); err != nil {
		return answer, err
	}
	return answer, Announce(m, topic, answer)
}

// Claim reports whether this is the first rank to ask for key.
func (m *Meeting) Claim(key string) bool { return m.claim(key) == nil }

// Taken claims key, and reports whether another rank is known to have it.
func (m *Meeting) Taken(key string) bool { return errors.Is(m.claim(key), fs.ErrExist) }

func (m *Meeting) claim(key string) error {
	f, err := os.OpenFile(m.Path(claimFile(key)), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	f.Close()
	return nil
}

func claimFile(key string) string { return fmt.Sprintf("claim.%.16x", sha256.Sum256([]byte(key))) }

// Path returns that of a name in the meeting's folder.
func (m *Meeting) Path(name string) string { return filepath.Join(m.Dir, name) }

// Has reports whether a topic has been announced.
func (m *Meeting) Has(topic string) bool {
	f, err := m.openFresh(topic)
	if err == nil {
		f.Close()
	}
	return !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, unix.ESTALE)
}

// openFresh opens the folder first. Only then does NFS forget that a name was missing.
func (m *Meeting) openFresh(name string) (*os.File, error) {
	dir, err := os.Open(m.Dir)
	if err != nil {
		return nil, err
	}
	dir.Close()
	return os.Open(m.Path(name))
}

func numbered(topic string, rank int) string { return topic + "." + strconv.Itoa(rank) }

func put[T any](m *Meeting, name string, value T) error {
	f, err := os.CreateTemp(m.Dir, "draft")
	if err != nil {
		return fmt.Errorf("write to the other ranks: %w", err)
	}
	w := bufio.NewWriter(f)
	err = errors.Join(gob.NewEncoder(w).Encode(value), w.Flush(), f.Close())
	if err == nil {
		err = os.Rename(f.Name(), m.Path(name))
	}
	if err != nil {
		return fmt.Errorf("write to the other ranks: %w", err)
	}
	return nil
}

func get[T any](m *Meeting, name string) (value T, err error) {
	f, err := m.openFresh(name)
	if err != nil {
		return value, err
	}
	defer f.Close()
	err = gob.NewDecoder(f).Decode(&value)
	return value, err
}

func await[T any](ctx context.Context, m *Meeting, name string) (value T, err error) {
	if err := poll(ctx, func() bool { return m.Has(name) }); err != nil {
		return value, err
	}
	return get[T](m, name)
}

// poll asks ever less often, since the wait may be as long as the job.
func poll(ctx context.Context, done func() bool) error {
	for pause := time.Millisecond; !done(); pause = min(pause+pause/4, time.Second) {
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-time.After(pause):
		}
	}
	return nil
}
