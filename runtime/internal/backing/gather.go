package backing

import "time"

// Writers that one batch has answered tend to come back together. If the first of them
// had a batch to itself, the rest would wait out its sync, and then need another.
const (
	// slowWrite is the least that a batch must take for a saved one to be worth a wait.
	slowWrite = 100 * time.Microsecond
	// longestGather bounds that wait, from the end of the last batch.
	longestGather = time.Millisecond
	// largestCrowd is as many as are waited for. So many share a sync well enough.
	largestCrowd = 256
)

// crowd is how many changes the next batch waits for, and until when. Queue.mu guards it.
type crowd struct {
	size  int
	until time.Time
	// gathered is set while the flusher waits, and is closed once the batch has that size.
	gathered chan struct{}
}

// expect follows a batch that ended now. It needs mu. A straggler is not waited for.
func (q *Queue) expect(written int, began time.Time) {
	now := time.Now()
	took := now.Sub(began)
	if q.crowd = (crowd{}); took < slowWrite {
		return
	} else if q.next != nil {
		written += len(q.next.changes)
	}
	q.crowd.size, q.crowd.until = min(written*15/16, largestCrowd), now.Add(min(3*took, longestGather))
}

func (c *crowd) arrived(count int) {
	if c.gathered != nil && count >= c.size {
		close(c.gathered)
		c.gathered = nil
	}
}

// gather needs mu, and lets go of it while it waits.
func (q *Queue) gather() {
	left := time.Until(q.crowd.until)
	if q.next == nil || len(q.next.changes) >= q.crowd.size || left <= 0 || q.IsBehind() {
		return
	}
	gathered, timer := make(chan struct{}), time.NewTimer(left)
	defer timer.Stop()
	q.crowd.gathered = gathered
	q.mu.Unlock()
	select {
	case <-gathered:
	case <-timer.C:
	}
	q.mu.Lock()
	q.crowd.gathered = nil
}
