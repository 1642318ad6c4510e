package fusefs

import (
	"fmt"
	"os"

	"golang.org/x/text/unicode/norm"
)

// missingHost words the absence of a rule's host path. A map that was typed on a Mac
// can spell an accent in other bytes than the disk does, and the two look alike.
func missingHost(path string) error {
	for _, form := range []norm.Form{norm.NFC, norm.NFD} {
		other := form.String(path)
		if _, err := os.Stat(other); err == nil {
			return fmt.Errorf("the host path %+q does not exist, but %+q does, which looks the same; copy the name from a listing of its folder", path, other)
		}
	}
	return fmt.Errorf("the host path %s does not exist", path)
}
