package replica

import (
	"testing"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/local"
)

// A learner may have the segment already, and so be current at its claim. Writes
// that were acknowledged while the claim was on its way are still behind it.
func TestALearnerIsNotReportedBeforeItHasEveryAcknowledgedWrite(t *testing.T) {
	e, s := alone(t)
	self, learner := s.plan.primary, &member{Holder: raftmeta.Holder{ID: "learner"}, live: true}
	held := &stream{sending: true}
	e.streams = map[raftmeta.Holder]*stream{learner.Holder: held}
	table := &raftmeta.Table{Epoch: 3, Holders: []raftmeta.Holder{self.Holder, learner.Holder}, Owners: [][]int{{0}}, Target: [][]int{{1}}}
	s.follow(newRoute(table, reach{[]*member{self, learner}, true}, false, false), nil)

	if _, err := s.write(&deadline{parent: t.Context()}, []byte("a"), &local.Write{}, requestID{turn: 1}); err != nil || len(held.marks) != 2 {
		t.Fatalf("the write gives %v, and %d records", err, len(held.marks))
	}
	for i, m := range held.marks {
		if m.answered(taken); s.work(t.Context()) != (i == 1) {
			t.Errorf("after %d of the claim and the write, the report is wrong", i+1)
		}
	}
}
