package meeting

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// Not every launcher ends a job when one of its ranks is killed. So rank 0 watches the
// others, and they watch rank 0: on one machine by process id, and else by a file that each keeps changing.

// Tick is how often a rank looks for bad news.
const Tick = 500 * time.Millisecond

// A rank is dead once it has missed this many beats, which together last Patience.
const beatsToMiss = 8

func (m *Meeting) watch() {
	watched := []int{0}
	if m.Rank == 0 {
		watched = nil
		for rank := 1; rank < m.Size; rank++ {
			watched = append(watched, rank)
		}
	}
	ticks, beats := time.NewTicker(Tick), time.NewTicker(m.Patience/beatsToMiss)
	defer ticks.Stop()
	defer beats.Stop()
	// Beats are counted and not timed, so that a job can be suspended.
	heard, missed := make([]int, m.Size), make([]int, m.Size)
	for beat := 1; ; {
		select {
		case <-m.alive.Done():
			return
		case <-ticks.C:
			m.lookForEnd(watched)
		case <-beats.C:
			_ = put(m, numbered("beat", m.Rank), beat) // the next may get through
			beat++
			for _, rank := range watched {
				missed[rank]++
				if now, err := get[int](m, numbered("beat", rank)); err == nil && now != heard[rank] {
					heard[rank], missed[rank] = now, 0
				}
				if missed[rank] > beatsToMiss {
					m.fail(fmt.Errorf("rank %d on %s has been silent for %v", rank, m.Members[rank].Hostname, m.Patience))
				}
			}
		}
	}
}

func (m *Meeting) lookForEnd(watched []int) {
	if end, err := get[ending](m, "end"); err == nil && !end.Failed {
		return
	} else if err == nil || !m.Has("roll") {
		m.fail(ErrOtherRank)
	}
	for _, rank := range watched {
		if m.Members[rank].isDead(&m.Members[m.Rank]) {
			m.fail(fmt.Errorf("rank %d was killed", rank))
		}
	}
}

func (other *Member) isDead(me *Member) bool {
	return other.Processes == me.Processes && errors.Is(unix.Kill(other.PID, 0), unix.ESRCH)
}

// clearAbandoned removes the folders of jobs that were killed.
func clearAbandoned(place string) {
	const abandoned = 7 * 24 * time.Hour // with no beat; a job can be suspended for days
	entries, _ := os.ReadDir(place)      // making the new one will tell
	me := self()
	for _, e := range entries {
		if !strings.HasPrefix(e.Name(), prefix) || !e.IsDir() {
			continue
		}
		old := &Meeting{Dir: filepath.Join(place, e.Name())}
		var st unix.Stat_t
		if unix.Lstat(old.Dir, &st) != nil || int(st.Uid) != os.Geteuid() {
			continue
		}
		first, err := get[Member](old, numbered("hello", 0))
		if err == nil && first.isDead(&me) || time.Since(time.Unix(st.Mtim.Unix())) > abandoned {
			discard(old.Dir)
		}
	}
}
