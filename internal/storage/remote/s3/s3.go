// Package s3 is the back end for Amazon S3 and the stores that speak its protocol.
package s3

import (
	"bytes"
	"cmp"
	"context"
	"crypto/md5"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"io"
	"net/url"
	"strings"
	"sync/atomic"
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
	Open:    open,
}

func keyOf(u *url.URL) (string, error) {
	if u.Port() != "" {
		return "", errors.New("write s3://BUCKET/KEY, and name the server in AWS_ENDPOINT_URL")
	}
	return strings.TrimPrefix(u.Path, "/"), s3utils.CheckValidBucketName(u.Host)
}

// bucket is the back end for one bucket. Its paths are keys.
type bucket struct {
	name     string
	settings *settings
	stall    time.Duration

	client        atomic.Pointer[client]
	unconditional atomic.Bool // the store has refused If-None-Match
}

func open(u *url.URL, stall time.Duration) (backend.Store, error) {
	s, err := loadSettings(context.Background())
	if err != nil {
		return nil, err
	}
	b := &bucket{name: u.Host, settings: s, stall: stall}
	return b, b.useRegion(s.region)
}

func (b *bucket) Open(ctx context.Context, key string, offset, length int64) (body io.ReadCloser, err error) {
	var opts minio.GetObjectOptions
	if h := transport.RangeHeader(offset, length); h != "" {
		opts.Set("Range", h)
	}
	err = b.do(ctx, func(c *client) error {
		all, obj, header, err := c.GetObject(ctx, b.name, key, opts)
		if err == nil {
			body, err = transport.RangeBody(all, header.Get("Content-Range"), obj.Size, offset, length)
		}
		return err
	})
	return body, err
}

func (b *bucket) Stat(ctx context.Context, key string) (info backend.Info, err error) {
	err = b.do(ctx, func(c *client) error {
		obj, err := c.StatObject(ctx, b.name, key, minio.StatObjectOptions{})
		info = backend.Info{Name: key, Size: obj.Size, ModTime: obj.LastModified}
		return err
	})
	return info, err
}

func (b *bucket) List(ctx context.Context, dir string, fn func(backend.Info) error) error {
	found := dir == ""
	err := b.list(ctx, backend.AsPrefix(dir), func(info backend.Info) error {
		found = true
		return fn(info)
	})
	if err == nil && !found {
		return backend.Missing("no key has this prefix")
	}
	return err
}

func (b *bucket) list(ctx context.Context, prefix string, fn func(backend.Info) error) error {
	var late error // once a key has been reported, the listing must not begin again
	err := b.do(ctx, func(c *client) error {
		begun := false
		for obj := range c.ListObjectsIter(ctx, b.name, minio.ListObjectsOptions{Prefix: prefix, Recursive: true}) {
			if obj.Err != nil && !begun {
				return obj.Err
			}
			begun, late = true, sortError(obj.Err)
			if late == nil {
				late = fn(backend.Info{Name: obj.Key, Size: obj.Size, ModTime: obj.LastModified})
			}
			if late != nil {
				break
			}
		}
		return nil
	})
	return cmp.Or(err, late, ctx.Err())
}

func (b *bucket) Put(ctx context.Context, key string, data []byte) error {
	return b.put(ctx, key, data, minio.PutObjectOptions{})
}

// put sends one request, with digests so that the server rejects damage on the way.
func (b *bucket) put(ctx context.Context, key string, data []byte, opts minio.PutObjectOptions) error {
	opts.DisableContentSha256 = true // no chunked signing, which not every server has
	m, h := md5.Sum(data), sha256.Sum256(data)
	return b.do(ctx, func(c *client) error {
		_, err := c.PutObject(ctx, b.name, key, bytes.NewReader(data), int64(len(data)),
			base64.StdEncoding.EncodeToString(m[:]), hex.EncodeToString(h[:]), opts)
		return err
	})
}

func (b *bucket) Rename(ctx context.Context, from, to string) error {
	if from == to {
		_, err := b.Stat(ctx, from)
		return err
	}
	err := b.do(ctx, func(c *client) error {
		_, err := c.Client.CopyObject(ctx, minio.CopyDestOptions{Bucket: b.name, Object: to}, minio.CopySrcOptions{Bucket: b.name, Object: from})
		return err
	})
	if err != nil {
		return err
	}
	// A copy can fail after its 200 is sent, so see it before the original goes.
	if _, err := b.Stat(ctx, to); err != nil {
		return err
	}
	return b.delete(ctx, from)
}

func (b *bucket) Remove(ctx context.Context, key string) error {
	// S3 reports success for a key that was never there.
	if _, err := b.Stat(ctx, key); err != nil {
		return err
	}
	return b.delete(ctx, key)
}

func (b *bucket) delete(ctx context.Context, key string) error {
	return b.do(ctx, func(c *client) error { return c.RemoveObject(ctx, b.name, key, minio.RemoveObjectOptions{}) })
}

func (*bucket) Close() error { return nil }
