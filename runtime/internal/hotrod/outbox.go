package hotrod

import "sync"

// outbox sends what other goroutines than the connection's have to say. Whatever gathers during a write goes in the next.
type outbox struct {
	mu      sync.Mutex
	next    []byte
	writing sync.Mutex
	spare   []byte
}

// send returns once what add appends has been written, or the connection is closed.
func (s *session) send(add func([]byte) []byte) {
	o := &s.outbox
	func() {
		o.mu.Lock()
		defer o.mu.Unlock()
		o.next = add(o.next)
	}()
	o.writing.Lock()
	defer o.writing.Unlock()
	o.mu.Lock()
	batch := o.next
	o.next = o.spare[:0]
	o.mu.Unlock()
	if len(batch) > 0 && s.conn.Send(batch) != nil {
		s.cancel() // nobody is left to wait for the other answers
	}
	if o.spare = batch; cap(batch) > keptBuffer {
		o.spare = nil
	}
}
