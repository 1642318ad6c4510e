package repo

import "context"

// readAhead is how many chunks of one file are asked of a server beside the one that is needed.
const readAhead = 6

// chunkRead is a chunk on its way.
type chunkRead struct {
	done chan struct{}
	buf  *[maxChunkSize]byte
	data []byte
	err  error
}

// eachChunkAhead is eachChunk for a server. Beyond the first, a read needs one of the archive's slots, which bound the memory.
func (a *Archive) eachChunkAhead(ctx context.Context, c *Content, chunks []Chunk, fn func(Chunk, []byte) error) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var reads []*chunkRead
	defer func() {
		for range len(reads) - 1 {
			<-a.ahead
		}
	}()
	for i, chunk := range chunks {
		for len(reads) <= readAhead && i+len(reads) < len(chunks) && (len(reads) == 0 || a.takeSlot()) {
			r, next := &chunkRead{done: make(chan struct{}), buf: chunkBuffer()}, chunks[i+len(reads)]
			reads = append(reads, r)
			go func() {
				defer close(r.done)
				r.data, r.err = a.ReadChunk(ctx, c, next, r.buf[:])
			}()
		}
		r := reads[0]
		<-r.done
		if r.err != nil {
			return r.err
		}
		if err := fn(chunk, r.data); err != nil {
			return err
		}
		chunkBuffers.Put(r.buf)
		if reads = reads[1:]; len(reads) > 0 {
			<-a.ahead
		}
	}
	return nil
}

func (a *Archive) takeSlot() bool {
	select {
	case a.ahead <- struct{}{}:
		return true
	default:
		return false
	}
}
