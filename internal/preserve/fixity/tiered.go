package fixity

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strconv"
	"strings"

	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/storage/layout"
)

// location is where a tiered store keeps a file. One without a volume needs no mount.
type location struct {
	volume   string
	position uint64
}

// mayRideAlong leaves out what was just checked, or one new file a day would have its whole tape read every day.
func (c candidate) mayRideAlong() bool { return c.priority+c.cycle >= c.cycle/10 }

// readTiered is the second and third stage at a site with a plug-in. It returns what it chose to read.
func (s *scrub) readTiered(ctx context.Context, at *copies.Site, due, rest []candidate) ([]candidate, error) {
	where := map[layout.Hash]location{}
	err := s.ask(ctx, at, "locate", slices.Concat(due, rest), func(c *candidate, fields []string) (err error) {
		where[c.Hash], err = parseLocation(fields)
		return err
	})
	if err != nil {
		return nil, err
	}
	list := order(due, rest, where)
	if err := s.checksums(ctx, at, list); err != nil {
		return forgetFailures(list), err
	}
	// One bad read condemns nothing.
	again := slices.DeleteFunc(slices.Clone(list), func(c candidate) bool { return c.err == nil })
	list = slices.DeleteFunc(list, func(c candidate) bool { return c.err != nil })
	if err := s.checksums(ctx, at, again); err != nil {
		return append(list, forgetFailures(again)...), err
	}
	return append(list, again...), nil
}

func forgetFailures(list []candidate) []candidate {
	return slices.DeleteFunc(list, func(c candidate) bool { return c.err != nil })
}

func parseLocation(fields []string) (location, error) {
	if len(fields) == 1 && (strings.EqualFold(fields[0], "cached") || strings.EqualFold(fields[0], "missing")) {
		return location{}, nil
	}
	if len(fields) == 2 {
		if position, err := strconv.ParseUint(fields[1], 10, 64); err == nil {
			return location{fields[0], position}, nil
		}
	}
	return location{}, errors.New("after the path comes cached, missing, or a volume and a position")
}

// order puts cached files first, then each volume once, the most urgent first,
// from its start to its end. Files of rest ride along on those volumes.
func order(due, rest []candidate, where map[layout.Hash]location) []candidate {
	rank := map[string]int{"": 0}
	for _, c := range due {
		if _, ranked := rank[where[c.Hash].volume]; !ranked {
			rank[where[c.Hash].volume] = len(rank)
		}
	}
	list := slices.Clone(due)
	for _, c := range rest {
		if rank[where[c.Hash].volume] > 0 {
			list = append(list, c)
		}
	}
	slices.SortStableFunc(list, func(a, b candidate) int {
		x, y := where[a.Hash], where[b.Hash]
		return cmp.Or(cmp.Compare(rank[x.volume], rank[y.volume]), cmp.Compare(x.position, y.position))
	})
	return list
}

func (s *scrub) checksums(ctx context.Context, at *copies.Site, list []candidate) error {
	return s.ask(ctx, at, "checksum", list, func(c *candidate, fields []string) error {
		var found error
		answer := strings.ToLower(fields[0])
		switch sum, err := layout.ParseHash(answer); {
		case answer == "missing":
			found = &layout.DamageError{Hash: c.Hash, Cause: fs.ErrNotExist}
		case answer == "corrupt":
			found = &layout.DamageError{Hash: c.Hash, Cause: errors.New("the plug-in cannot read or unpack it")}
		case answer == "unreachable":
			found = fmt.Errorf("the plug-in cannot reach it: %.200s", strings.Join(fields, " "))
		case err != nil:
			return errors.New("after the path comes a SHA-256, missing, corrupt or unreachable")
		case sum != c.Hash:
			found = &layout.DamageError{Hash: c.Hash, Cause: errors.New("its bytes have another hash")}
		}
		if info, err := at.Stat(c.Hash); err == nil {
			c.Size = info.Size
		}
		s.checked(at, c, c.Size, found)
		return nil
	})
}
