package replica

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/gridform/gridform/persistence"
	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/backing"
	"github.com/gridform/gridform/runtime/internal/container"
	"github.com/gridform/gridform/runtime/internal/ledger"
	"github.com/gridform/gridform/runtime/internal/local"
	"github.com/gridform/gridform/runtime/internal/peer"
)

// request: kind, cache, segment, time allowed in microseconds, body
// reply:   0 and a body, or the number of an error and its text
type requestKind uint8

const (
	requestRead       requestKind = iota // key, flags → entry, or nothing
	requestReadCopy                      // likewise
	requestWrite                         // id, key, write → result
	requestMerge                         // offers
	requestCount                         // segments → each that was done, and its count
	requestClear                         // likewise
	requestScan                          // cursor → cursor, entries
	requestInvalidate                    // whether there is a key, key
	requestClaim                         // segments
	requestSubscribe                     // flags → whether anything was missed
	requestEvents                        // feed, number, events
	requestTransact                      // a request of the ledger → its reply
	requestReadMemory                    // key → entry, or nothing
)

// wireErrors keep their identity from node to node, by their index. The list only grows.
func wireErrors() []error {
	return []error{errMalformed, errMoved, ErrUnavailable, ErrTimeout, container.ErrTooLarge, container.ErrFull, backing.ErrUnavailable, persistence.ErrRejected, ledger.ErrLocked}
}

type remoteError struct {
	message string
	kind    error
}

func (e remoteError) Error() string { return e.message }
func (e remoteError) Unwrap() error { return e.kind }

func (c *Cache) call(d *deadline, to *member, kind requestKind, s *segment, body func([]byte) []byte) (decoder, error) {
	return c.engine.call(d, to, kind, c.id, s.index, body)
}

func (e *Engine) call(d *deadline, to *member, kind requestKind, cache uint64, segment int, body func([]byte) []byte) (decoder, error) {
	allowed := uint64(max(d.share().Microseconds(), 0))
	encoded, err := e.requests.Call(d.context(), to.target, func(b []byte) []byte {
		return body(appendUints(b, uint64(kind), cache, uint64(segment), allowed))
	})
	if err != nil {
		return decoder{}, lostError{to.name, err}
	}
	reply := decoder{rest: encoded}
	switch code, kinds := reply.uint(), wireErrors(); {
	case code == 0:
		return reply, reply.err
	case code <= uint64(len(kinds)):
		return decoder{}, remoteError{string(reply.rest), kinds[code-1]}
	default:
		return decoder{}, errors.New(to.name + ": " + string(reply.rest))
	}
}

func respond(call peer.Call, body []byte, err error) {
	code := 0
	if errors.Is(err, context.Canceled) || errors.Is(err, ErrStopped) {
		err = errMoved // this node is going
	}
	if err != nil {
		kinds := wireErrors()
		if code = 1 + slices.IndexFunc(kinds, func(kind error) bool { return errors.Is(err, kind) }); code == 0 {
			code = 1 << 20
		}
		body = []byte(err.Error())
	}
	call.Reply(func(b []byte) []byte { return append(appendUints(b, uint64(code)), body...) })
}

// serve answers what it can at once, and the rest in a goroutine.
func (e *Engine) serve(call peer.Call) {
	d := decoder{rest: call.Body}
	kind, id, index, allowed := requestKind(d.uint()), d.uint(), d.uint(), time.Duration(d.uint())*time.Microsecond
	if kind == requestInvalidate {
		respond(call, nil, e.invalidated(id, &d))
		return
	}
	var server interface {
		serve(*deadline, raftmeta.Holder, requestKind, *decoder) ([]byte, error)
	}
	value, known := e.caches.Load(id)
	switch c, _ := value.(*Cache); {
	case known && (kind == requestSubscribe || kind == requestEvents):
		server = value.(clustered).Relay()
	case c == nil || index >= uint64(len(c.segments)) || d.err != nil:
		respond(call, nil, errMoved)
		return
	default:
		if server = &c.segments[index]; kind != requestRead {
			break
		}
		if body, ok := c.segments[index].readAtOnce(d); ok {
			respond(call, body, nil)
			return
		}
	}
	call.Body = d.rest
	call.Go(func(ctx context.Context, call peer.Call) {
		limit := deadline{parent: ctx, timeout: allowed}
		defer limit.release()
		from := raftmeta.Holder{ID: call.From.ID, Incarnation: call.From.Incarnation}
		body, err := server.serve(&limit, from, kind, &decoder{rest: call.Body})
		respond(call, body, err)
	})
}

// readAtOnce serves a read that needs no word with any other node.
func (s *segment) readAtOnce(d decoder) (body []byte, ok bool) {
	var use, keep bool
	key := d.bytes()
	d.bits(&use, &keep)
	discards := s.discards.Load()
	if keep || d.err != nil || !s.readable.Load() {
		return nil, false
	}
	e, found := s.cache.store.Read(key, nil, use)
	if found {
		body = appendEntry(nil, &e)
	}
	return body, s.discards.Load() == discards && s.cache.isFinal(&e, found, use)
}

func (s *segment) serve(limit *deadline, from raftmeta.Holder, kind requestKind, d *decoder) ([]byte, error) {
	switch kind {
	case requestRead, requestReadCopy:
		return s.serveRead(limit, from, kind, d)
	case requestWrite:
		id := requestID{slot{d.uint(), d.uint()}, d.uint()}
		key, w := d.bytes(), d.write()
		if d.err != nil || id.turn == 0 || s.cache.segmentOf(key) != s {
			return nil, errMalformed
		}
		r, err := s.write(limit, key, &w, id)
		return appendResult(nil, &r), err
	case requestMerge:
		var offers []offer
		for d.more() {
			offers = append(offers, d.offer())
		}
		if d.err != nil {
			return nil, d.err
		}
		return nil, s.merge(limit, from, offers)
	case requestCount, requestClear:
		return s.cache.serveBulk(limit, kind, d)
	case requestScan:
		return s.serveScan(limit, d.uint())
	case requestTransact:
		return s.serveTransact(limit, d)
	case requestReadMemory:
		return s.readMemory(limit, d.rest)
	case requestClaim:
		return nil, s.cache.claimAgain(from, d)
	case requestInvalidate, requestSubscribe, requestEvents:
	}
	return nil, errMalformed
}

func (s *segment) serveRead(limit *deadline, from raftmeta.Holder, kind requestKind, d *decoder) ([]byte, error) {
	var use, keep bool
	var reader *member
	key := d.bytes()
	if d.bits(&use, &keep); d.err != nil {
		return nil, d.err
	}
	if keep {
		if reader = s.cache.engine.reach.Load().member(from); !reader.live {
			return nil, errMoved // it would not be told of a write
		}
	}
	read := func(key, dst []byte) (local.Entry, bool, error) { return s.read(limit, key, dst, use, reader) }
	if kind == requestReadCopy {
		read = s.readCopy
	}
	e, found, err := read(key, nil)
	if !found {
		return nil, err
	}
	return appendEntry(nil, &e), err
}
