package rest

import (
	"context"
	"encoding/json"
	"iter"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/runtime/internal/events"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/runtime/internal/security"
)

// streamPulse is how often a quiet stream has a comment. Its client may take nothing for twice that.
const streamPulse = 30 * time.Second

// sentEvent is a server-sent event.
type sentEvent struct{ name, data string }

// A carriage return ends a line too, so each of the data's lines must be marked whatever ends it.
var lineEnds = strings.NewReplacer("\r\n", "\ndata: ", "\r", "\ndata: ", "\n", "\ndata: ")

func (e sentEvent) String() string {
	return "event: " + e.name + "\ndata: " + lineEnds.Replace(e.data) + "\n\n"
}

// EndStreams ends the streams of events, which would otherwise hold a shutdown up.
func (h *Handler) EndStreams() { h.endStreams() }

// sendEvents streams what source yields, until it ends, the client goes or the handler's streams are ended.
// It also ends once the client no longer has need.
func (h *Handler) sendEvents(r *request, need security.Permission, source func(context.Context) iter.Seq[sentEvent]) error {
	const gathered = 256 // events to one write
	ctx, cancel := context.WithCancel(r.Context())
	defer context.AfterFunc(h.streams, cancel)()
	pending := make(chan sentEvent, gathered)
	go func() {
		defer close(pending)
		for e := range source(ctx) {
			pending <- e
		}
	}()
	defer func() {
		cancel()
		for range pending { // it lets the goroutine end
		}
	}()

	r.w.Header().Set("Content-Type", "text/event-stream")
	r.w.Header().Set("Cache-Control", "no-cache")
	control, pulse := http.NewResponseController(r.w), time.NewTicker(streamPulse)
	defer pulse.Stop()
	for text := ""; ; {
		_ = control.SetWriteDeadline(time.Now().Add(2 * streamPulse)) // a writer that has none cannot be stuck
		if _, err := r.w.Write([]byte(text)); err != nil || len(pending) == 0 && control.Flush() != nil {
			return nil // the client has gone, and cannot be told
		}
		select {
		case e, more := <-pending:
			if text = e.String(); !more {
				return nil
			}
		case <-pulse.C:
			text = ":\n\n"
		}
		if v := h.node.View(); !r.client.Granted(v.Policy, v.RuleOf(r.name)).Has(need) {
			return nil
		}
	}
}

func (h *Handler) listenToCache(r *request) error {
	c, err := r.cache()
	if err != nil {
		return err
	}
	r.name = c.Entry.Name // an alias may move while the stream lasts
	if r.flag("includeCurrentState") && !r.may(security.BulkRead, r.name) {
		return refuse(http.StatusForbidden, "includeCurrentState needs BULK_READ")
	}
	q, err := c.Listen(r.Context(), events.Options{})
	if err != nil {
		return err
	}
	defer q.Close()
	asText := slices.Index(r.accepted(), textPlain) == 0
	return h.sendEvents(r, security.Listen, func(ctx context.Context) iter.Seq[sentEvent] {
		return func(yield func(sentEvent) bool) {
			for e, err := range c.Follow(ctx, q, r.flag("includeCurrentState")) {
				sent := sentEvent{name: e.Kind.String()}
				switch {
				case ctx.Err() != nil:
					return
				case err != nil:
					sent = sentEvent{"error", err.Error()}
				case e.Kind != events.Gap:
					key, _ := RenderEntry(h.node.View(), c, e.Key, nil)
					encoded, _ := json.Marshal(key) // it was made for that
					if sent.name, sent.data = "cache-entry-"+sent.name, string(encoded); asText {
						_ = json.Unmarshal(encoded, &sent.data) // a key that is not a string stays as it is
					}
				}
				if !yield(sent) {
					return
				}
			}
		}
	})
}

func (h *Handler) listenToConfig(r *request) error    { return h.listenToChanges(r, false) }
func (h *Handler) listenToContainer(r *request) error { return h.listenToChanges(r, true) }

func (h *Handler) listenToChanges(r *request, members bool) error {
	format := configparse.YAML
	if i := slices.IndexFunc(r.accepted(), func(accepted string) bool { return formatOf(accepted) != "" }); i >= 0 {
		format = formatOf(r.accepted()[i])
	}
	since := h.node.Moment()
	if r.flag("includeCurrentState") {
		since = node.Moment{}
	}
	return h.sendEvents(r, security.Admin, func(ctx context.Context) iter.Seq[sentEvent] {
		return func(yield func(sentEvent) bool) {
			for c := range h.node.Changes(ctx, since) {
				if (members || c.Definition != nil) && !yield(eventOf(c, format)) {
					return
				}
			}
		}
	})
}

func eventOf(c node.Change, format configparse.Format) sentEvent {
	if c.Definition == nil {
		return sentEvent{map[node.Verb]string{node.Joined: "member-joined", node.Left: "member-left"}[c.Verb], c.Name}
	}
	e := sentEvent{string(c.Verb) + "-cache", c.Name}
	if c.Definition.Template {
		e.name = string(c.Verb) + "-template"
	}
	if c.Verb != node.Removed {
		e.data = strings.TrimSpace(string(configparse.Write(shownDefinition(c.Definition), format)))
	}
	return e
}
