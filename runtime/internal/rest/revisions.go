package rest

import (
	"cmp"
	"net/http"
	"strconv"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/runtime/internal/node"
)

func (h *Handler) history(r *request) error { return r.json(object{"revisions": r.view.State.History}) }

func (h *Handler) revision(r *request) error {
	number, err := strconv.ParseUint(r.name, 10, 64)
	if err != nil {
		return refuse(http.StatusBadRequest, "%s is not the number of a revision", configparse.Quote(r.name))
	}
	past, ok := h.node.Past(number)
	if !ok {
		return refuse(http.StatusNotFound, "the history has no revision %d", number)
	}
	return r.json(past)
}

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

func (h *Handler) plan(r *request) error {
	if r.query.Has("revision") {
		return h.goBack(r, true)
	}
	return h.submit(r, true)
}

func (h *Handler) apply(r *request) error    { return h.submit(r, false) }
func (h *Handler) rollback(r *request) error { return h.goBack(r, false) }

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

func (h *Handler) goBack(r *request, dryRun bool) error {
	cmd, err := r.command()
	cmd.DryRun = dryRun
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
