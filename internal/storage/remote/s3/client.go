package s3

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"slices"
	"strings"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"

	"example.org/reprise/internal/storage/remote/backend"
	"example.org/reprise/internal/storage/remote/transport"
)

// client signs for one region.
type client struct {
	*minio.Core
	region string
}

func (b *bucket) useRegion(region string) error {
	core, err := minio.NewCore(b.settings.host, &minio.Options{
		Creds:      credentials.New(signer{b.settings.credentials, b.stall}),
		Secure:     b.settings.secure,
		Region:     region,
		Transport:  pages{transport.Watched{Stall: b.stall}},
		MaxRetries: 1, // backend.Try has the policy
	})
	if err != nil {
		return fmt.Errorf("S3 server %s: %w", b.settings.host, err)
	}
	b.client.Store(&client{core, region})
	return nil
}

// do calls op, and once more if the bucket turns out to be in another region.
func (b *bucket) do(ctx context.Context, op func(*client) error) error {
	c := b.client.Load()
	err := op(c)
	if region := b.regionAfter(ctx, c, err); region != "" && region != c.region && isRegion(region) {
		if err := b.useRegion(region); err != nil {
			return err
		}
		err = op(b.client.Load())
	}
	err = sortError(err)
	if errors.Is(err, fs.ErrPermission) && b.settings.credentials == nil {
		return fmt.Errorf("%w; the request was anonymous, since no AWS credentials are set", err)
	}
	return err
}

// regionAfter returns the region that a refusal points to, if any.
func (b *bucket) regionAfter(ctx context.Context, c *client, err error) string {
	resp, _ := errors.AsType[minio.ErrorResponse](err)
	switch resp.StatusCode {
	case http.StatusMovedPermanently, http.StatusTemporaryRedirect, http.StatusBadRequest:
	case http.StatusForbidden:
		return resp.Region
	default:
		return ""
	}
	if resp.Region != "" {
		return resp.Region
	}
	// The answer to a HEAD has no body to say it in.
	body, _, _, err := c.GetObject(ctx, b.name, "reprise-region", minio.GetObjectOptions{})
	if err == nil {
		body.Close()
	}
	return minio.ToErrorResponse(err).Region
}

// isRegion keeps a server's word from naming any other host.
func isRegion(s string) bool {
	return len(s) < 64 && strings.Trim(s, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_") == ""
}

// maxPage is far above the 1,000 keys of a page.
const maxPage = 64 << 20

// pages reads each page of a listing whole and under the retry policy, so that
// one fault does not lose the pages before it.
type pages struct{ next http.RoundTripper }

func (p pages) RoundTrip(req *http.Request) (resp *http.Response, err error) {
	if !req.URL.Query().Has("list-type") {
		return p.next.RoundTrip(req)
	}
	err = backend.Try(req.Context(), func() error {
		answer, err := p.next.RoundTrip(req)
		if err != nil {
			return err
		}
		defer answer.Body.Close()
		if err := transport.StatusError(answer.StatusCode, ""); errors.Is(err, backend.ErrUnreachable) {
			return err
		}
		page, err := io.ReadAll(io.LimitReader(answer.Body, maxPage))
		resp = new(*answer)
		resp.Body = io.NopCloser(bytes.NewReader(page))
		return err
	})
	if err != nil {
		return nil, err
	}
	return resp, nil
}

// sortError sorts a failure into the kinds of package backend.
func sortError(err error) error {
	resp, ok := errors.AsType[minio.ErrorResponse](err)
	switch {
	case !ok:
		return transport.WithoutURL(err)
	case resp.StatusCode == http.StatusPreconditionFailed:
		return fs.ErrExist
	case resp.StatusCode == http.StatusNotImplemented:
		return fmt.Errorf("%w: %w", errors.ErrUnsupported, transport.StatusError(resp.StatusCode, resp.Error()))
	case resp.Code == "ConditionalRequestConflict", resp.Code == "RequestTimeout": // both ask for another try
		return backend.Unreachable(errors.New(resp.Code))
	case resp.Code == "InvalidObjectState", resp.Code == "ObjectNotInActiveTierError":
		return backend.ErrCold
	case resp.Code == "ExpiredToken", resp.Code == "InvalidToken":
		return backend.Refused(resp.Code)
	case resp.StatusCode == http.StatusNotFound && !slices.Contains([]string{"", "NotFound", minio.NoSuchKey, minio.NoSuchBucket}, resp.Code):
		return backend.Refused(fmt.Sprintf("%q", resp.Error())) // versitygw says 404 of an unknown user, who has lost nothing
	default:
		return transport.StatusError(resp.StatusCode, resp.Error())
	}
}
