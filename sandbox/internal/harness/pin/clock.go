package pin

import (
	"time"

	"golang.org/x/sys/unix"
)

const second = int64(time.Second)

// setClock counts in seconds, since a Duration holds less than 300 years.
func (p *Pin) setClock(now time.Time) {
	p.shift, p.nanos = carry(p.Start.Unix()-now.Unix(), int64(p.Start.Nanosecond()-now.Nanosecond()))
}

// carry brings nanoseconds that are off by less than a second into range.
func carry(seconds, nanos int64) (int64, int64) {
	return seconds + (nanos+second)/second - 1, (nanos + second) % second
}

// now reads a wall clock as the program is to see it.
func (p *Pin) now(clock int32) (seconds, nanos uint64, err error) {
	var t unix.Timespec
	err = unix.ClockGettime(clock, &t)
	s, n := carry(t.Sec+p.shift, t.Nsec+p.nanos)
	return uint64(s), uint64(n), err
}

func (s *stop) clockGettime() bool {
	seconds, nanos, err := s.now(int32(*s.arg(0)))
	return err == nil && s.memory.putWords(*s.arg(1), seconds, nanos) == nil && s.answer(0)
}

func (s *stop) gettimeofday() bool {
	seconds, nanos, err := s.now(unix.CLOCK_REALTIME)
	if zone := *s.arg(1); zone != 0 && s.memory.putWords(zone, 0) != nil {
		return false
	}
	return err == nil && s.memory.putWords(*s.arg(0), seconds, nanos/1000) == nil && s.answer(0)
}

func (s *stop) time() bool {
	seconds, _, err := s.now(unix.CLOCK_REALTIME)
	if place := *s.arg(0); place != 0 && s.memory.putWords(place, seconds) != nil {
		return false
	}
	return err == nil && s.answer(int64(seconds))
}

// deadline returns the handler of a call that waits until a time. Its argument
// arg points to that time, after skip other words. By the kernel's clock the time
// is long past, so the call gets a corrected copy, on the program's stack.
func deadline(arg, skip int) func(*stop) bool {
	// The other clocks count from the machine's start, which was less than ten years ago.
	const earliestWall = 10 * 365 * 24 * 3600
	return func(s *stop) bool {
		original := *s.arg(arg)
		words, err := s.memory.words(original, skip+2)
		if err != nil || words[skip] < earliestWall || words[skip] > 1<<62 || words[skip+1] >= uint64(second) {
			return false
		}
		seconds, nanos := carry(int64(words[skip])-s.shift, int64(words[skip+1])-s.nanos)
		words[skip], words[skip+1] = uint64(max(seconds, 1)), uint64(nanos)
		*s.arg(arg) = below(s.stack(), 8*len(words))
		if s.memory.putWords(*s.arg(arg), words...) != nil || s.store(s.pid) != nil {
			return false
		}
		// A call leaves its arguments in their registers, and programs rely on that.
		s.task.next = func() {
			if s.load(s.pid) == nil {
				*s.arg(arg) = original
				_ = s.store(s.pid) // it may just have been killed
			}
		}
		return true
	}
}
