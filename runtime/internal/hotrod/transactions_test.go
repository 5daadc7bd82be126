package hotrod

import (
	"fmt"
	"testing"

	"github.com/gridform/gridform/runtime/internal/hotrod/wire"
)

func TestTransactions(t *testing.T) {
	c := connect(t, alone(t, `<local-cache name="c"><transaction mode="NON_XA"/></local-cache><local-cache name="plain"/>`, nil))
	xa := func(op wire.Op, id string, onePhase bool, want wire.XACode, writes ...wire.TxWrite) {
		t.Helper()
		tx := wire.Transaction{Format: -2, Global: []byte(id), Branch: []byte{1}, Recoverable: true, OnePhase: onePhase, Writes: writes}
		if p := c.want(op, wire.Request{Transaction: tx}, wire.OK, ""); p.XA != want {
			t.Errorf("%s of %s gives %d, want %d", op, id, p.XA, want)
		}
	}
	create := wire.TxWrite{Key: []byte("k"), Value: []byte("v"), Control: wire.TxAbsent}
	xa(wire.TxPrepare2, "probe", true, wire.XAReadOnly)
	xa(wire.TxPrepare2, "a", false, 0, create)
	if got := fmt.Sprint(c.do(wire.TxRecover, wire.Request{}).InDoubt); got != "[{-2 [97] [1] false false 0 []}]" {
		t.Errorf("in doubt are %s", got)
	}
	c.want(wire.Get, key("k"), wire.NotFound, "")
	xa(wire.TxCommit, "a", false, 0)
	xa(wire.TxRollback, "a", false, wire.XAHeuristicCommit)
	xa(wire.TxForget, "a", false, 0)
	xa(wire.TxCommit, "a", false, wire.XAUnknown)
	version := c.want(wire.GetWithVersion, key("k"), wire.OK, "v").Meta.Version

	xa(wire.TxPrepare2, "b", false, wire.XARolledBack, create)
	xa(wire.TxCommit, "b", false, wire.XAHeuristicRollback)
	xa(wire.TxPrepare, "c", true, wire.XARolledBack, wire.TxWrite{Key: []byte("k"), Control: wire.TxRemove, VersionRead: version + 1})
	xa(wire.TxPrepare, "d", true, 0, wire.TxWrite{Key: []byte("k"), Control: wire.TxRemove, VersionRead: version})
	c.want(wire.Get, key("k"), wire.NotFound, "")

	c.header.Cache = "plain"
	c.want(wire.TxPrepare2, wire.Request{}, wire.ServerError, "transaction mode NONE")
}
