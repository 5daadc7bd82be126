package backing

import (
	"context"
	"errors"

	"github.com/gridform/gridform/persistence"
)

// WriteAll is that of a store which is a [persistence.Transactor], after what is queued. It reports whether confirm let the changes stand.
func (q *Queue) WriteAll(ctx context.Context, changes []persistence.Change, confirm func() (bool, error)) (written bool, err error) {
	if err := q.Flush(ctx); err != nil {
		return false, err
	}
	using, err := q.use(ctx, callTime)
	if err != nil {
		return false, err
	}
	defer using.end()
	var unconfirmed error
	declined := errors.New("declined")
	err = q.store.(persistence.Transactor).WriteAll(using, changes, func() error {
		if written, unconfirmed = confirm(); !written {
			return declined
		}
		return nil
	})
	if errors.Is(err, declined) {
		return false, unconfirmed
	} else if err == nil {
		q.counts.writes.Add(uint64(len(changes)))
	}
	return err == nil, q.failed(ctx, err)
}
