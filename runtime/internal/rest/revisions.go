package rest

import (
	"cmp"
	"net/http"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/runtime/internal/node"
)

func (h *Handler) history(r *request) error { return r.json(object{"revisions": r.view.State.History}) }

func (h *Handler) export(r *request) error { return r.config(r.view.Export()) }

func (r *request) command() (node.Command, error) {
	admin, err := r.admin()
	revision, countErr := r.count("if-revision")
	cmd := node.Command{Request: admin, AllowDataLoss: r.flag("allow-data-loss")}
	if r.query.Has("if-revision") {
		cmd.IfRevision = new(uint64(revision))
	}
	return cmd, cmp.Or(err, countErr)
}

func (h *Handler) plan(r *request) error  { return h.submit(r, true) }
func (h *Handler) apply(r *request) error { return h.submit(r, false) }

func (h *Handler) submit(r *request, dryRun bool) error {
	cmd, err := r.command()
	if err != nil {
		return err
	}
	cmd.DryRun = dryRun
	body, err := r.body(min(h.opts.MaxBody, configparse.MaxFileSize))
	if err != nil {
		return err
	}
	return r.outcome(h.node.Apply(r.Context(), cmd, body))
}

func (h *Handler) rollback(r *request) error {
	cmd, err := r.command()
	revision, countErr := r.count("revision")
	if err := cmp.Or(err, countErr); err != nil {
		return err
	}
	if revision < 0 {
		return refuse(http.StatusBadRequest, "the parameter revision must be the number of one")
	}
	return r.outcome(h.node.Rollback(r.Context(), cmd, uint64(revision)))
}

func (r *request) outcome(o node.Outcome, err error) error {
	if err != nil {
		return err
	}
	return r.json(o)
}
