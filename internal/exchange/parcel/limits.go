package parcel

import (
	"errors"
	"fmt"
	"math"

	"github.com/dustin/go-humanize"
)

// Limits on what is read.
const (
	// MaxMembers counts files, links and folders, named or implied.
	MaxMembers = 2_000_000
	// MaxPath is Linux's own limit, in bytes. It also bounds the depth.
	MaxPath = 4096
	// maxName is the most that an archive keeps.
	maxName = 1024
	// maxPathBytes bounds all paths and link targets together.
	maxPathBytes = 512 << 20

	// A parcel may unpack to leastBudget, or to maxRatio times its own size. Text packs about 10:1, and zeros 1000:1.
	leastBudget = 1 << 30
	maxRatio    = 250
)

// Budget is how many bytes an input may unpack to.
type Budget struct {
	packed int64 // what it takes on disk
	given  int64 // the user's own limit, or 0
	spent  int64
}

// NewBudget returns the budget of an input that has packed bytes. given, if not 0, is the user's own.
func NewBudget(packed, given int64) *Budget { return &Budget{packed: packed, given: given} }

func (b *Budget) limit() int64 {
	if b.given > 0 {
		return min(b.given, math.MaxInt64/4)
	}
	return max(leastBudget, min(b.packed, math.MaxInt64/4/maxRatio)*maxRatio)
}

// Spend counts unpacked bytes, and fails past the limit.
func (b *Budget) Spend(bytes int64) error {
	if b.spent = addSizes(b.spent, bytes); bytes < 0 || b.spent > b.limit() {
		return b.exceeded()
	}
	return nil
}

func addSizes(a, b int64) int64 { return a + min(b, math.MaxInt64-a) }

// ErrTooLarge means that an input is past its [Budget].
var ErrTooLarge = errors.New("it unpacks to more than the limit")

func (b *Budget) exceeded() error {
	limit := humanize.IBytes(uint64(b.limit()))
	if b.given > 0 {
		return fmt.Errorf("%w of %s", ErrTooLarge, limit)
	}
	return fmt.Errorf("%w of %s (%d times its own size, and at least 1 GiB)", ErrTooLarge, limit, maxRatio)
}
