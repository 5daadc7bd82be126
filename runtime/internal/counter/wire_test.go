package counter

import (
	"fmt"
	"testing"

	"github.com/gridform/gridform/runtime/internal/wiretest"
)

func TestVersion1OfTheCalls(t *testing.T) {
	wiretest.Call(t, methodApply, "counter", `{"name":"ids","generation":2,"ops":[{"verb":3,"value":4,"expect":5,"since":6}]}`, `[{"value":1,"bound":2,"since":3}]`)
	if got := fmt.Sprint(Get, Add, CompareAndSwap, GetAndSet, Reset, Restore); got != "1 2 3 4 5 6" {
		t.Errorf("the verbs are %s", got)
	}
}
