package repo

import (
	"bytes"
	"math/rand/v2"
	"testing"

	chunkers "github.com/PlakarKorp/go-cdc-chunkers"
)

func TestChunksEndWhereTheLibraryEndsThem(t *testing.T) {
	data := make([]byte, 96<<20+12345)
	_, _ = rand.NewChaCha8([32]byte{1}).Read(data[5<<20:]) // after zeros, which have no cut
	library, err := chunkers.NewChunker("fastcdc-v1.0.0", bytes.NewReader(data),
		&chunkers.ChunkerOpts{MinSize: minChunkSize, NormalSize: normalChunkSize, MaxSize: maxChunkSize})
	if err != nil {
		t.Fatal(err)
	}
	early := 0
	for len(data) > 0 {
		want, _ := library.Next()
		got := firstChunk(data[:min(len(data), maxChunkSize)])
		if got != len(want) {
			t.Fatalf("%d bytes from the end: a chunk of %d, want %d", len(data), got, len(want))
		}
		if data = data[got:]; got < normalChunkSize && len(data) > 0 {
			early++
		}
	}
	if early == 0 {
		t.Error("the data never met the strict mask")
	}
}
