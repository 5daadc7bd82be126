package replica

import (
	"context"
	"errors"
	"fmt"
	"time"
)

// The errors of a clustered cache.
var (
	// ErrUnavailable refuses a request that partition handling forbids. It had no effect.
	ErrUnavailable = errors.New("the cache is degraded")
	// ErrTimeout ends a request that took longer than remote-timeout. A write may yet take effect.
	ErrTimeout = errors.New("timed out")
	// ErrStopped comes from a cache that was removed, or whose node was closed.
	ErrStopped = errors.New("the cache has stopped")
)

// deadline is the time that one request has. Its timer is made only if the request must wait.
type deadline struct {
	parent  context.Context
	timeout time.Duration
	ctx     context.Context
	cancel  context.CancelFunc
}

func (d *deadline) context() context.Context {
	if d.ctx == nil {
		d.ctx, d.cancel = context.WithTimeout(d.parent, d.timeout)
	}
	return d.ctx
}

func (d *deadline) release() {
	if d.cancel != nil {
		d.cancel()
	}
}

// share is how long another node may take, which leaves time for its own
// timeout, and the name in that, to get back here.
func (d *deadline) share() time.Duration {
	at, _ := d.context().Deadline()
	left := time.Until(at)
	return left - min(left/10, 100*time.Millisecond)
}

// expired returns the error of a wait that was cut short.
func (d *deadline) expired(waiting string) error {
	if err := d.parent.Err(); err != nil {
		return err
	}
	return fmt.Errorf("%w after %v, waiting %s", ErrTimeout, d.timeout.Round(time.Millisecond), waiting)
}

func (d *deadline) wait(event <-chan struct{}, waiting string) error {
	select {
	case <-event:
		return nil
	case <-d.context().Done():
		return d.expired(waiting)
	}
}
