package backing

import (
	"context"
	"sync"
	"time"
)

// call is the context of one use of the store. It ends with the caller's, at Close, and after any limit.
// That takes a third as long to arrange as a load from a file, which never looks at it, so it is put off until asked for.
type call struct {
	queue  *Queue
	caller context.Context
	until  time.Time

	once   sync.Once
	made   context.Context
	cancel context.CancelFunc
}

// use keeps the store open until the call ends. A limit of 0 is none.
func (q *Queue) use(ctx context.Context, limit time.Duration) (*call, error) {
	c := &call{queue: q, caller: ctx}
	if limit > 0 {
		c.until = time.Now().Add(limit)
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.ctx.Err() != nil {
		return nil, q.unavailable(errClosed)
	}
	q.using.Add(1)
	return c, nil
}

func (c *call) context() context.Context {
	c.once.Do(func() {
		var cancel context.CancelFunc
		if c.until.IsZero() {
			c.made, cancel = context.WithCancel(c.caller)
		} else {
			c.made, cancel = context.WithDeadlineCause(c.caller, c.until, errNoAnswer)
		}
		untie := context.AfterFunc(c.queue.ctx, cancel)
		c.cancel = func() { untie(); cancel() }
	})
	return c.made
}

func (c *call) end() {
	if c.once.Do(func() { c.made = c.caller }); c.cancel != nil {
		c.cancel()
	}
	c.queue.using.Done()
}

func (c *call) Deadline() (time.Time, bool) { return c.context().Deadline() }
func (c *call) Done() <-chan struct{}       { return c.context().Done() }
func (c *call) Err() error                  { return c.context().Err() }
func (c *call) Value(key any) any           { return c.context().Value(key) }
