// Package s3 is the back end for Amazon S3 and the stores that speak its protocol.
package s3

import (
	"bytes"
	"context"
	"crypto/md5"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/s3utils"

	"example.org/reprise/internal/storage/remote/backend"
	"example.org/reprise/internal/storage/remote/transport"
)

// Kind is s3://BUCKET/KEY.
var Kind = backend.Kind{
	Schemes: []string{"s3"},
	Shared:  true,
	Path:    keyOf,
	Place:   func(u *url.URL) string { return "S3 bucket " + u.Host },
	Open:    newS3,
}

func keyOf(u *url.URL) (string, error) {
	if u.Port() != "" {
		return "", errors.New("write s3://BUCKET/KEY, and name the server in AWS_ENDPOINT_URL")
	}
	return strings.TrimPrefix(u.Path, "/"), s3utils.CheckValidBucketName(u.Host)
}

// s3 is the backend for one bucket. Its paths are keys.
type s3 struct {
	core   *minio.Core
	bucket string
}

func newS3(u *url.URL, stall time.Duration) (backend.Store, error) {
	endpoint, opts, err := s3Settings()
	if err != nil {
		return nil, err
	}
	opts.Transport = transport.Watched{Stall: stall}
	opts.MaxRetries = 1 // one attempt: Retry has the policy
	core, err := minio.NewCore(endpoint, opts)
	if err != nil {
		return nil, fmt.Errorf("S3 server %s: %w", endpoint, err)
	}
	return &s3{core: core, bucket: u.Host}, nil
}

func (s *s3) Open(ctx context.Context, key string, offset, length int64) (io.ReadCloser, error) {
	var opts minio.GetObjectOptions
	if h := transport.RangeHeader(offset, length); h != "" {
		opts.Set("Range", h)
	}
	body, obj, header, err := s.core.GetObject(ctx, s.bucket, key, opts)
	if err != nil {
		return nil, s3Error(err)
	}
	return transport.RangeBody(body, header.Get("Content-Range"), obj.Size, offset, length)
}

func (s *s3) Stat(ctx context.Context, key string) (backend.Info, error) {
	obj, err := s.core.StatObject(ctx, s.bucket, key, minio.StatObjectOptions{})
	return backend.Info{Name: key, Size: obj.Size, ModTime: obj.LastModified}, s3Error(err)
}

func (s *s3) List(ctx context.Context, dir string, fn func(backend.Info) error) error {
	found := dir == ""
	opts := minio.ListObjectsOptions{Prefix: backend.AsPrefix(dir), Recursive: true}
	for obj := range s.core.ListObjectsIter(ctx, s.bucket, opts) {
		if obj.Err != nil {
			return s3Error(obj.Err)
		}
		found = true
		if err := fn(backend.Info{Name: obj.Key, Size: obj.Size, ModTime: obj.LastModified}); err != nil {
			return err
		}
	}
	if !found {
		return backend.Missing("no key has this prefix")
	}
	return ctx.Err()
}

func (s *s3) Put(ctx context.Context, key string, data []byte) error {
	return s.put(ctx, key, data, minio.PutObjectOptions{})
}

func (s *s3) Create(ctx context.Context, key string, data []byte) error {
	// Older servers ignore the condition below. Looking first at least keeps
	// them from replacing a file outside a race.
	if _, err := s.Stat(ctx, key); err == nil {
		return fs.ErrExist
	} else if errors.Is(err, backend.ErrUnreachable) {
		return err
	}
	var opts minio.PutObjectOptions
	opts.SetMatchETagExcept("*")
	return s.put(ctx, key, data, opts)
}

// put sends one request, with digests so that the server rejects damage on the way.
func (s *s3) put(ctx context.Context, key string, data []byte, opts minio.PutObjectOptions) error {
	opts.DisableContentSha256 = true // no chunked signing, which not every server has
	m, h := md5.Sum(data), sha256.Sum256(data)
	_, err := s.core.PutObject(ctx, s.bucket, key, bytes.NewReader(data), int64(len(data)),
		base64.StdEncoding.EncodeToString(m[:]), hex.EncodeToString(h[:]), opts)
	return s3Error(err)
}

func (s *s3) Rename(ctx context.Context, from, to string) error {
	if from == to {
		_, err := s.Stat(ctx, from)
		return err
	}
	_, err := s.core.Client.CopyObject(ctx,
		minio.CopyDestOptions{Bucket: s.bucket, Object: to},
		minio.CopySrcOptions{Bucket: s.bucket, Object: from})
	if err != nil {
		return s3Error(err)
	}
	// A copy can fail after its 200 is sent, so see it before the original goes.
	if _, err := s.Stat(ctx, to); err != nil {
		return err
	}
	return s3Error(s.core.RemoveObject(ctx, s.bucket, from, minio.RemoveObjectOptions{}))
}

func (s *s3) Remove(ctx context.Context, key string) error {
	// S3 reports success for a key that was never there.
	if _, err := s.Stat(ctx, key); err != nil {
		return err
	}
	return s3Error(s.core.RemoveObject(ctx, s.bucket, key, minio.RemoveObjectOptions{}))
}

func (*s3) Close() error { return nil }

func s3Error(err error) error {
	var resp minio.ErrorResponse
	if !errors.As(err, &resp) {
		return transport.WithoutURL(err)
	}
	switch {
	case resp.StatusCode == http.StatusPreconditionFailed:
		return fs.ErrExist
	case resp.Code == "ConditionalRequestConflict", resp.Code == "RequestTimeout": // both ask for another try
		return backend.Unreachable(errors.New(resp.Code))
	case resp.Code == "InvalidObjectState":
		return backend.ErrCold
	case resp.Code == "ExpiredToken", resp.Code == "InvalidToken":
		return backend.Refused(resp.Code)
	default:
		return transport.StatusError(resp.StatusCode, resp.Error())
	}
}
