package rest

import "github.com/gridform/gridform/runtime/internal/tx"

func (h *Handler) transactionsInDoubt(r *request) error {
	doubts, err := h.node.Transactions().InDoubt(r.Context(), nil)
	if err != nil {
		return err
	}
	return r.json(append([]tx.Doubt{}, doubts...))
}

func (h *Handler) commitTransaction(r *request) error {
	return r.done(h.node.Transactions().Complete(r.Context(), r.name, true, nil))
}

func (h *Handler) rollBackTransaction(r *request) error {
	return r.done(h.node.Transactions().Complete(r.Context(), r.name, false, nil))
}
