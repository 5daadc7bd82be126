package backing

import (
	"runtime"
	"time"
)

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
	size int
	// until is zero unless the last batch was slow.
	until time.Time
}

// expect follows a batch that ended now. It needs mu. A straggler is not waited for.
func (q *Queue) expect(written int, began time.Time) {
	now := time.Now()
	took := now.Sub(began)
	if q.crowd = (crowd{}); took < slowWrite {
		return
	}
	q.crowd.size, q.crowd.until = min((written+q.waiting())*15/16, largestCrowd), now.Add(min(3*took, longestGather))
}

// waiting needs mu.
func (q *Queue) waiting() int {
	if q.next == nil {
		return 0
	}
	return len(q.next.changes)
}

func (q *Queue) isGathering() bool {
	return q.waiting() < q.crowd.size && time.Now().Before(q.crowd.until)
}

// gather needs mu, and lets go of it while it waits.
func (q *Queue) gather() {
	switch {
	case q.IsBehind(), q.crowd.until.IsZero():
	case q.isGathering():
		q.setAlarm()
		for q.isGathering() {
			q.gathered.Wait()
		}
	case q.next != nil:
		// Go runs the flusher ahead of other writers, and a short sync keeps its core. On one core, no crowd would ever form.
		q.mu.Unlock()
		runtime.Gosched()
		q.mu.Lock()
	}
}

// setAlarm needs mu. The timer is never stopped, since putting one off is cheaper than starting one.
func (q *Queue) setAlarm() {
	left := time.Until(q.crowd.until)
	if q.alarm != nil {
		q.alarm.Reset(left)
		return
	}
	q.alarm = time.AfterFunc(left, func() {
		q.mu.Lock()
		defer q.mu.Unlock()
		q.gathered.Signal()
	})
}
