package rest

import (
	"encoding/json"
	"io"
	"net/http"
	"time"

	"github.com/gridform/gridform/runtime/internal/backup"
)

// The routes of gridform backup and gridform restore, whose work lasts as long as the request.

func (r *request) selection() backup.Selection {
	only := backup.Selection{Caches: r.query["cache"], Counters: r.query["counter"]}
	if only.Caches != nil {
		only.Schemas = []string{backup.Every}
	}
	return only
}

// outcomeTrailer is "whole", or says why a backup that has begun is not.
const outcomeTrailer = "Gridform-Outcome"

func (h *Handler) streamBackup(r *request) error {
	b, err := backup.Begin(h.node, r.selection())
	if err != nil {
		return err
	}
	r.w.Header().Set("Content-Type", octetStream)
	r.w.Header().Set("Trailer", outcomeTrailer)
	outcome := "whole"
	if err := b.Write(r.Context(), r.w); err != nil {
		h.opts.Log.Error("a backup failed", "error", err)
		if outcome = err.Error(); r.Header.Get("Te") != "trailers" {
			panic(http.ErrAbortHandler) // only a broken connection can tell this client
		}
	}
	r.w.Header().Set(outcomeTrailer, outcome)
	return nil
}

// upload is a body that may take any time, as long as it keeps coming.
type upload struct {
	io.ReadCloser
	control *http.ResponseController
}

func (u upload) Read(p []byte) (int, error) {
	const longestSilence = 5 * time.Minute
	_ = u.control.SetReadDeadline(time.Now().Add(longestSilence)) // without it, the server's own applies
	n, err := u.ReadCloser.Read(p)
	if err != nil {
		_ = u.control.SetReadDeadline(time.Time{})
	}
	return n, err
}

func (r *request) expectUpload() { r.Body = upload{r.Body, http.NewResponseController(r.w)} }

// restoreLine is a line of the reply to a restore. The last has Done or Error.
type restoreLine struct {
	backup.Report
	Done  bool   `json:"done,omitempty"`
	Error string `json:"error,omitempty"`
}

func (h *Handler) streamRestore(r *request) error {
	const entriesForALine = 2048
	r.expectUpload()
	source, err := h.opts.Backups.Receive(r.Context(), r.Body)
	if err != nil {
		return err
	}
	defer source.Close()
	begun := false
	send := func(line restoreLine) {
		begun = true
		r.w.Header().Set("Content-Type", "application/x-ndjson")
		_ = json.NewEncoder(r.w).Encode(line) // a client that has gone ends the context
		_ = http.NewResponseController(r.w).Flush()
	}
	report, err := h.opts.Backups.Restore(r.Context(), r.author(), source, r.selection(), func(so backup.Report) {
		if (so.Entries+so.Expired)%entriesForALine == 1 {
			send(restoreLine{Report: backup.Report{Total: so.Total, Entries: so.Entries, Expired: so.Expired}})
		}
	})
	switch {
	case err == nil:
		send(restoreLine{Report: report, Done: true})
	case begun:
		send(restoreLine{Error: err.Error()})
	default:
		return err
	}
	return nil
}
