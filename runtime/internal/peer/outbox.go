package peer

import (
	"context"
	"net"
	"runtime"
	"sync"

	"github.com/gridform/gridform/runtime/internal/signal"
)

const (
	// maxQueued is how many bytes may wait for one connection before senders do.
	maxQueued = 4 << 20
	// fullBatch is how many bytes are worth a write of their own.
	fullBatch = 32 << 10
)

// outbox joins the frames of many senders into few writes, each of which costs more than serving a request does.
type outbox struct {
	conn   net.Conn
	mu     sync.Mutex
	queued []byte
	spare  []byte
	// writing is set while a goroutine has undertaken to write what is queued, and corked if that one is busy reading.
	writing, corked bool
	err             error
	room            signal.Signal
}

// send queues a frame, waiting for room if the peer is slow. It does not wait for the network.
func (o *outbox) send(ctx context.Context, fill func([]byte) []byte) error {
	o.mu.Lock()
	for o.err == nil && len(o.queued) >= maxQueued {
		room := o.room.Next()
		o.mu.Unlock()
		select {
		case <-room:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
		o.mu.Lock()
	}
	defer o.mu.Unlock()
	if o.err != nil {
		return o.err
	}
	if o.queued = AppendFrame(o.queued, fill); !o.writing || o.corked && len(o.queued) >= fullBatch {
		o.writing, o.corked = true, false
		go o.flush()
	}
	return nil
}

// cork holds frames back, until uncork or a full batch.
func (o *outbox) cork() {
	o.mu.Lock()
	defer o.mu.Unlock()
	if !o.writing {
		o.writing, o.corked = true, true
	}
}

// uncork writes what was held back.
func (o *outbox) uncork() {
	o.mu.Lock()
	defer o.mu.Unlock()
	if !o.corked {
		return
	}
	if o.corked = false; len(o.queued) > 0 {
		o.write()
	}
	if o.writing = len(o.queued) > 0; o.writing {
		go o.flush()
	}
}

func (o *outbox) flush() {
	o.mu.Lock()
	defer o.mu.Unlock()
	for len(o.queued) > 0 && o.err == nil {
		if len(o.queued) < fullBatch { // goroutines that can run may have more to send
			o.mu.Unlock()
			runtime.Gosched()
			o.mu.Lock()
		}
		o.write()
	}
	o.writing = false
}

// write needs mu, and lets go of it meanwhile.
func (o *outbox) write() {
	const keptBuffer = 256 << 10
	batch := o.queued
	o.queued, o.spare = o.spare[:0], nil
	o.mu.Unlock()
	_, err := o.conn.Write(batch)
	if err != nil {
		_ = o.conn.Close() // so that the reader ends too
	}
	o.mu.Lock()
	if o.err = err; cap(batch) <= keptBuffer {
		o.spare = batch
	}
	o.room.Notify()
}
