package rest

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"maps"
	"net/http"
	"slices"
	"strconv"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/runtime/internal/counter"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/runtime/internal/security"
	"github.com/gridform/gridform/schema"
)

func (h *Handler) addCounterRoutes(all string, add func(need security.Permission, methods, target string, serve func(*request) error)) {
	const update = security.Read | security.Write // the reply tells the value
	one := all + "/*"
	add(security.Read, "GET", all, func(r *request) error { return r.json(append([]string{}, r.view.CounterNames()...)) })
	add(security.Create, "POST", one, h.defineCounter)
	add(security.Create, "DELETE", one, func(r *request) error { return r.done(h.node.RemoveCounter(r.Context(), r.author(), r.name)) })
	add(security.Read, "GET", one+"/config", counterConfig)
	add(security.Read, "GET", one, counterValue)
	add(security.Read|security.Listen, "GET", one+"?listen", h.listenToCounter)
	add(security.Write, "POST", one+"?reset", resetCounter)
	add(update, "POST", one+"?increment", func(r *request) error { return r.addToCounter(1) })
	add(update, "POST", one+"?decrement", func(r *request) error { return r.addToCounter(-1) })
	add(update, "POST", one+"?add", addDelta)
	add(update, "POST", one+"?getAndSet", getAndSet)
	add(update, "POST", one+"?compareAndSet", compareCounter)
	add(update, "POST", one+"?compareAndSwap", compareCounter)
}

func (h *Handler) defineCounter(r *request) error {
	body, err := r.body(min(h.opts.MaxBody, maxConfigSize))
	if err != nil {
		return err
	}
	decl, err := parseCounter(body)
	if err != nil {
		return err
	}
	switch err := h.node.DefineCounter(r.Context(), r.author(), r.name, decl); {
	case errors.Is(err, node.ErrExists):
		return r.status(http.StatusNotModified)
	case err != nil:
		return err
	}
	return r.status(http.StatusOK)
}

// parseCounter leaves the names and the values for the language to check.
func parseCounter(body []byte) (*schema.Node, error) {
	var elements map[string]map[string]json.RawMessage
	if err := json.Unmarshal(body, &elements); err != nil || len(elements) != 1 {
		return nil, refuse(http.StatusBadRequest, `the body must be one counter in JSON, such as {"strong-counter": {"initial-value": 1}}`)
	}
	decl := &schema.Node{Name: slices.Collect(maps.Keys(elements))[0]}
	for _, name := range slices.Sorted(maps.Keys(elements[decl.Name])) {
		raw := elements[decl.Name][name]
		text := string(raw)
		_ = json.Unmarshal(raw, &text) // a number stays as it was written
		decl.Attrs = append(decl.Attrs, schema.Attr{Name: name, Value: text, Literal: true})
	}
	return decl, nil
}

func counterConfig(r *request) error {
	def := r.view.CounterDefinition(r.name)
	if def == nil {
		return fmt.Errorf("%w: %s", counter.ErrNotFound, configparse.Quote(r.name))
	}
	decl, attributes := counter.Declaration(def.CounterSettings), object{"name": r.name}
	for _, a := range decl.Attrs {
		attributes[a.Name] = a.Value // as text, like all of Infinispan's configuration
	}
	return r.json(object{decl.Name: attributes})
}

// onCounter applies an operation to the route's counter, and reports whether that is weak.
func (r *request) onCounter(op counter.Op) (value int64, weak bool, err error) {
	c, err := r.view.Counter(r.name)
	if err != nil {
		return 0, false, err
	}
	result, err := c.Do(r.Context(), op)
	return result.Value, c.Weak, err
}

// long returns a parameter that is a counter's value.
func (r *request) long(name string) (int64, error) {
	text, err := r.parameter(name)
	if err != nil {
		return 0, err
	}
	n, err := strconv.ParseInt(text, 10, 64)
	if err != nil {
		return 0, refuse(http.StatusBadRequest, "%s is %s, and must be a whole number of 64 bits", name, configparse.Quote(text))
	}
	return n, nil
}

func counterValue(r *request) error {
	for _, accepted := range r.accepted() {
		for _, offer := range []string{textPlain, appJSON} {
			if !covers(accepted, offer) {
				continue
			}
			value, _, err := r.onCounter(counter.Op{Verb: counter.Get})
			if err != nil {
				return err
			}
			r.w.Header().Set("Cache-Control", "no-cache")
			return r.send(http.StatusOK, offer, strconv.AppendInt(nil, value, 10))
		}
	}
	return r.notAcceptable(textPlain + " or " + appJSON)
}

func resetCounter(r *request) error {
	_, _, err := r.onCounter(counter.Op{Verb: counter.Reset})
	return r.done(err)
}

func addDelta(r *request) error {
	delta, err := r.long("delta")
	if err != nil {
		return err
	}
	return r.addToCounter(delta)
}

func (r *request) addToCounter(delta int64) error {
	value, weak, err := r.onCounter(counter.Op{Verb: counter.Add, Value: delta})
	if err != nil || weak {
		return r.done(err)
	}
	return r.json(value)
}

func getAndSet(r *request) error {
	value, err := r.long("value")
	if err == nil {
		value, _, err = r.onCounter(counter.Op{Verb: counter.GetAndSet, Value: value})
	}
	if err != nil {
		return err
	}
	return r.json(value)
}

func compareCounter(r *request) error {
	expect, expectErr := r.long("expect")
	update, updateErr := r.long("update")
	if err := cmp.Or(expectErr, updateErr); err != nil {
		return err
	}
	switch found, _, err := r.onCounter(counter.Op{Verb: counter.CompareAndSwap, Expect: expect, Value: update}); {
	case err != nil:
		return err
	case r.query.Get("action") == "compareAndSet":
		return r.json(found == expect)
	default:
		return r.json(found)
	}
}

func (h *Handler) listenToCounter(r *request) error {
	c, err := r.view.Counter(r.name)
	if err != nil {
		return err
	}
	l, err := c.Listen(r.Context())
	if err != nil {
		return err
	}
	defer l.Close()
	r.name = "" // or the roles of a cache with this name would count
	return h.sendEvents(r, security.Read|security.Listen, func(ctx context.Context) iter.Seq[sentEvent] {
		return func(yield func(sentEvent) bool) {
			for {
				updates, err := l.Next(ctx)
				for _, e := range updates {
					if !yield(counterEvent(e)) {
						return
					}
				}
				if ctx.Err() != nil {
					return
				} else if err != nil {
					yield(sentEvent{"error", err.Error()})
					return
				}
			}
		}
	})
}

func counterEvent(e counter.Event) sentEvent {
	if e.Gap {
		return sentEvent{name: "gap"}
	}
	state := [...]string{"VALID", "LOWER_BOUND_REACHED", "UPPER_BOUND_REACHED"}[e.New.Bound]
	return sentEvent{"counter-updated", fmt.Sprintf(`{"old":%d,"new":%d,"state":%q}`, e.Old.Value, e.New.Value, state)}
}
