// Package peer pulls from another site's service and reports back what has arrived, as the
// replication service of Chronopolis does. The puller needs no address that the other can reach.
package peer

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"

	"example.org/reprise/internal/preserve/config"
	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/preserve/replica"
	"example.org/reprise/internal/storage/remote"
	"example.org/reprise/internal/text/textfile"
)

// Peer is another site's service.
type Peer struct {
	*copies.Site
	api       *remote.API
	checksums Checksums
}

// Open returns the service at url, which the caller closes. The token is read from
// its file for each request, so that it can be renewed while a daemon runs.
func Open(url, tokenFile string) (*Peer, error) {
	token := func() (string, error) {
		text, err := textfile.Read(tokenFile, 16<<10)
		words := strings.Fields(text)
		if err == nil && (len(words) != 1 || strings.Count(words[0], ".") != 2) {
			err = fmt.Errorf("%s should hold one token, as `reprise token` prints it", tokenFile)
		}
		return strings.Join(words, ""), err
	}
	if _, err := token(); err != nil {
		return nil, err
	}
	url = strings.TrimRight(url, "/")
	api, err := remote.DialAPI(url, token)
	if err != nil {
		return nil, err
	}
	return &Peer{Site: copies.Through(config.Replica{Name: url, URL: url}, api.Store("data/archive")), api: api}, nil
}

// Pull fetches what the archive lacks, reports what it then holds, and sends the objects that the peer has lost.
func (p *Peer) Pull(ctx context.Context, set *copies.Set, sent *atomic.Int64) (*replica.Report, error) {
	r, err := replica.Pull(ctx, set, p.Site, sent)
	if err != nil {
		return nil, err
	}
	if err := p.report(ctx, set); err != nil {
		r.Warnings = append(r.Warnings, fmt.Sprintf("the report to %s failed: %v", p.Name, err))
	}
	return r, ctx.Err()
}

func (p *Peer) report(ctx context.Context, set *copies.Set) error {
	report, err := p.checksums.Report(ctx, set)
	if err != nil {
		return err
	}
	data, err := json.Marshal(report)
	if err != nil {
		return err
	}
	data, err = p.api.Call(ctx, http.MethodPost, "data/reports", "application/json", data, copies.MaxHoldings)
	if err != nil {
		return err
	}
	var receipt Receipt
	if err := json.Unmarshal(data, &receipt); err != nil {
		return err
	}
	// A hash alone must not open this archive's own packages to the peer.
	spare, err := objectsOf(ctx, set, receipt, p.Site)
	for _, h := range spare {
		if frame, lack := set.Here.Frame(ctx, h, new([]byte)); lack == nil && err == nil {
			_, err = p.api.Call(ctx, http.MethodPut, "data/objects/"+h.String(), "application/zstd", frame, 4<<10)
		}
	}
	return err
}
