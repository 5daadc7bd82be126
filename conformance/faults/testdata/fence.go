package rest

// Clustered locks have only a Go API, so TestTransfers builds the server with this route.

import (
	"net/http"
	"strconv"
)

// fence takes a lock, gives it back, and answers with the token that it had.
func (h *Handler) fence(r *request) error {
	locks, err := r.view.Locks(r.name)
	if err != nil {
		return err
	}
	lease, err := locks.Lock(r.Context(), r.name)
	if err != nil {
		return err
	}
	_ = lease.Unlock(r.Context()) // the token was given out all the same
	return r.send(http.StatusOK, textUTF8, strconv.AppendUint(nil, lease.Token(), 10))
}
