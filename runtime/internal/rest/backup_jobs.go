package rest

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"mime"
	"net/http"
	"time"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/runtime/internal/backup"
)

// Infinispan's routes for backups and restores, whose work goes on after the request.

const maxJobRequest = 4 << 20

// resources are lists of names by their kind.
type resources map[string][]string

func (res resources) selection() (only backup.Selection, err error) {
	if len(res) > 0 {
		only.Caches = []string{} // so that asking only for what gridform lacks is not asking for all
	}
	for kind, names := range res {
		switch kind {
		case "caches":
			only.Caches = append(only.Caches, names...)
		case "templates", "cache-configs":
			only.Templates = append(only.Templates, names...)
		case "proto-schemas":
			only.Schemas = names
		case "counters":
			only.Counters = names
		case "tasks", "scripts", "process":
			if len(names) > 1 || len(names) == 1 && names[0] != backup.Every {
				return only, refuse(http.StatusBadRequest, "a backup has no %s", kind)
			}
		default:
			return only, refuse(http.StatusBadRequest, "%s is not a kind of resource; give caches, templates, counters or proto-schemas", configparse.Quote(kind))
		}
	}
	return only, nil
}

// decodeJob leaves into as it is for an empty body.
func decodeJob(body io.Reader, into any) error {
	text, err := io.ReadAll(io.LimitReader(body, maxJobRequest+1))
	if len(text) > maxJobRequest {
		return refuse(http.StatusRequestEntityTooLarge, "the parameters are larger than the limit of %d bytes", maxJobRequest)
	}
	if err == nil && len(bytes.TrimSpace(text)) > 0 {
		decoder := json.NewDecoder(bytes.NewReader(text))
		decoder.DisallowUnknownFields()
		err = decoder.Decode(into)
	}
	if err != nil {
		return refuse(http.StatusBadRequest, "cannot read the parameters: %v", err)
	}
	return nil
}

func (h *Handler) addJobRoutes(container string, add func(methods, target string, serve func(*request) error)) {
	// In the older paths the first variable is the container, and the last the job.
	job := func(serve func(r *request, name string) error) func(*request) error {
		return func(r *request) error {
			if r.key == "" {
				r.name, r.key = "", r.name
			}
			return h.named(func(r *request) error { return serve(r, r.key) })(r)
		}
	}
	for kind, path := range map[backup.Kind]string{backup.Backups: container + "/backups", backup.Restores: container + "/restores"} {
		add("GET", path, h.named(func(r *request) error { return r.json(h.opts.Backups.Names(kind)) }))
		add("GET HEAD", path+"/*", job(func(r *request, name string) error { return h.jobOutcome(r, kind, name) }))
		add("DELETE", path+"/*", job(func(r *request, name string) error { return h.deleteJob(r, kind, name) }))
	}
	add("POST", container+"/backups/*", job(h.startBackup))
	add("POST", container+"/restores/*", job(h.startRestore))
}

func (h *Handler) startBackup(r *request, name string) error {
	var params struct {
		Directory string
		Resources resources
	}
	if err := decodeJob(r.Body, &params); err != nil {
		return err
	}
	only, err := params.Resources.selection()
	if err == nil {
		err = h.opts.Backups.StartBackup(name, params.Directory, only)
	}
	if err != nil {
		return err
	}
	return r.status(http.StatusAccepted)
}

func (h *Handler) startRestore(r *request, name string) error {
	read := h.locatedSource
	if media, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); media == "multipart/form-data" {
		read = h.uploadedSource
	}
	source, res, err := read(r)
	var only backup.Selection
	if err == nil {
		only, err = res.selection()
	}
	if err == nil {
		err = h.opts.Backups.StartRestore(name, r.author(), source, only)
	} else if source != nil {
		_ = source.Close() // the first error says more
	}
	if err != nil {
		return err
	}
	return r.status(http.StatusAccepted)
}

func (h *Handler) locatedSource(r *request) (*backup.Source, resources, error) {
	var params struct {
		Location  string
		Resources resources
	}
	if err := decodeJob(r.Body, &params); err != nil {
		return nil, nil, err
	} else if params.Location == "" {
		return nil, nil, refuse(http.StatusBadRequest, "give the archive's location, or upload it as multipart/form-data")
	}
	source, err := h.opts.Backups.Locate(params.Location)
	return source, params.Resources, err
}

// uploadedSource may return a source together with an error.
func (h *Handler) uploadedSource(r *request) (source *backup.Source, res resources, err error) {
	r.expectUpload()
	form, err := r.MultipartReader()
	if err != nil {
		return nil, nil, refuse(http.StatusBadRequest, "cannot read the form: %v", err)
	}
	for {
		part, err := form.NextPart()
		switch {
		case errors.Is(err, io.EOF) && source != nil:
			return source, res, nil
		case errors.Is(err, io.EOF):
			err = refuse(http.StatusBadRequest, "the form has no part named backup")
		case err != nil:
			err = refuse(http.StatusBadRequest, "cannot read the form: %v", err)
		case part.FormName() == "backup" && source == nil:
			source, err = h.opts.Backups.Receive(r.Context(), part)
		case part.FormName() == "resources" && res == nil:
			res = resources{}
			err = decodeJob(part, &res)
		default:
			err = refuse(http.StatusBadRequest, "the form takes backup and resources once each, and not %s", configparse.Quote(part.FormName()))
		}
		if err != nil {
			return source, nil, err
		}
	}
}

func (h *Handler) jobOutcome(r *request, kind backup.Kind, name string) error {
	switch ended, failure, err := h.opts.Backups.Outcome(kind, name); {
	case err != nil:
		return err
	case !ended:
		return r.status(http.StatusAccepted)
	case failure != nil:
		return r.send(http.StatusInternalServerError, textUTF8, []byte(failure.Error()+"\n"))
	case kind == backup.Restores:
		return r.status(http.StatusCreated)
	}
	file, err := h.opts.Backups.Archive(name)
	if err != nil {
		return err
	}
	defer file.Close()
	r.w.Header().Set("Content-Type", octetStream)
	r.w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": name + backup.Extension}))
	http.ServeContent(r.w, r.Request, "", time.Time{}, file)
	return nil
}

func (h *Handler) deleteJob(r *request, kind backup.Kind, name string) error {
	switch done, err := h.opts.Backups.Delete(kind, name); {
	case err != nil:
		return err
	case !done:
		return r.status(http.StatusAccepted)
	}
	return r.status(http.StatusNoContent)
}
