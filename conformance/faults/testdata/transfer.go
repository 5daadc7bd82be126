package rest

// Pessimistic transactions have only a Go API, so TestTransfers builds the server with this route.

import (
	"strconv"

	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/tx"
)

// transfer moves 1 between two accounts of a cache, and files a receipt in another.
func (h *Handler) transfer(r *request) error {
	ctx, from, to := r.Context(), r.query.Get("from"), r.query.Get("to")
	accounts, err := r.view.Running(r.name)
	if err != nil {
		return err
	}
	receipts, err := r.view.Running(r.name + "-receipts")
	if err != nil {
		return err
	}
	return r.done(h.node.Transactions().Run(ctx, func(t *tx.Tx) error {
		for account, change := range map[string]int{from: -1, to: 1} { // in any order, so that some deadlock
			if _, err := t.On(accounts.Cache, 0).Compute(ctx, []byte(account), func(e cache.Entry, _ bool) (cache.Write, bool) {
				balance, _ := strconv.Atoi(string(e.Value))
				return cache.Write{Value: []byte(strconv.Itoa(balance + change))}, true
			}); err != nil {
				return err
			}
		}
		_, err := t.On(receipts.Cache, 0).Write(ctx, []byte(r.query.Get("receipt")), cache.Write{Value: []byte(from + " " + to)})
		return err
	}))
}
