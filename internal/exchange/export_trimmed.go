package exchange

import (
	"context"
	"fmt"

	"example.org/reprise/internal/text/phrase"
)

// refuseTrimmed is for a format of plain files, in which a gap would read as zeros.
func (x *exporter) refuseTrimmed(ctx context.Context) error {
	files, err := x.Archive.TrimmedFiles(ctx, x.Package)
	if err != nil || len(files) == 0 {
		return err
	}
	return fmt.Errorf("the format %s needs whole files, and cannot hold %w. A bundle, a bag or an RO-Crate can hold %s", x.result.Format, files[0].Err(), x.Version.Name)
}

func (x *exporter) noteTrimmed() {
	if trimmed := x.result.Totals.Trimmed; trimmed.Files > 0 {
		x.notef("Trimmed, as in the package: %s, with %s left out.", phrase.Count(trimmed.Files, "file"), phrase.Size(trimmed.Bytes))
	}
}
