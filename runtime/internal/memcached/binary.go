package memcached

import (
	"encoding/binary"
	"errors"
	"math"

	"github.com/gridform/gridform/runtime/internal/cache"
)

func (c *session) serveBinary() {
	if c.server.opts.NoBinary {
		c.conn.Out = append(c.conn.Out, Refusal("this connector speaks only the text protocol")...)
		return
	}
	for more := true; more && c.conn.Begin() && c.conn.Peek() == requestMagic; more = c.client.GoesOn() {
		header := c.conn.Next(headerSize)
		if header == nil {
			return
		}
		r := frame{op: opcode(header[1]), opaque: binary.BigEndian.Uint32(header[12:]), cas: binary.BigEndian.Uint64(header[16:])}
		key, extras, size := int(binary.BigEndian.Uint16(header[2:])), int(header[4]), int64(binary.BigEndian.Uint32(header[8:]))
		switch {
		case int64(extras+key) > size: // so none of its lengths can be trusted
			c.fail(&r, errInvalid)
			return
		case !c.conn.Fits(int(size)):
			c.fail(&r, cache.ErrTooLarge)
			c.conn.Skip(size)
			continue
		}
		body := c.conn.Next(int(size))
		if c.conn.Err() != nil {
			return
		}
		r.extras, r.key, r.value = body[:extras], body[extras:extras+key], body[extras+key:]
		var err error
		if c.server.opts.Access.IsOn() {
			err = c.answerLogged(&r)
		} else {
			err = c.answer(&r)
		}
		if err == nil && r.op.loud() == opQuit {
			return
		}
	}
}

// answer returns the error that it answered with, if any.
func (c *session) answer(r *frame) error {
	err := r.check()
	if err == nil {
		err = c.execute(r)
	}
	if err != nil {
		c.fail(r, err)
	}
	return err
}

func (c *session) respond(r *frame, response frame) {
	response.op, response.opaque, c.responded = r.op, r.opaque, response.status
	c.conn.Out = appendResponse(c.conn.Out, &response)
}

// fail answers quiet requests too.
func (c *session) fail(r *frame, err error) {
	status, message := statusOf(err)
	c.respond(r, frame{status: status, value: []byte(message)})
}

// execute answers a request that has been checked, or returns an error to answer with.
func (c *session) execute(r *frame) (err error) {
	var response frame
	var number [8]byte
	op := r.op.loud()
	switch op {
	case opGet, opGetK, opGAT, opGATK, opTouch:
		return c.fetch(r, op)
	case opSet, opAdd, opReplace:
		response.cas, err = c.put(r, op)
	case opAppend:
		response.cas, err = c.concat(r.key, nil, r.value, r.cas)
	case opPrepend:
		response.cas, err = c.concat(r.key, r.value, nil, r.cas)
	case opDelete:
		err = c.remove(r.key, r.cas)
	case opIncrement, opDecrement:
		expiry := binary.BigEndian.Uint32(r.extras[16:])
		var n uint64
		n, response.cas, err = c.count(r.key, step{
			by: binary.BigEndian.Uint64(r.extras), down: op == opDecrement, version: r.cas,
			create: expiry != math.MaxUint32, initial: binary.BigEndian.Uint64(r.extras[8:]), expiry: int64(expiry),
		})
		response.value = binary.BigEndian.AppendUint64(number[:0], n)
	case opFlush:
		err = c.flush(expiryOf(r.extras))
	case opVersion:
		response.value = []byte(version)
	case opSASLList, opSASLAuth, opSASLStep:
		return c.login(r)
	case opStat:
		if err = c.mayReport(string(r.key)); err == nil && !c.report(string(r.key), func(name, value string) { c.respond(r, frame{key: []byte(name), value: []byte(value)}) }) {
			err = errNotFound
		}
	}
	if err == nil && op == r.op {
		c.respond(r, response)
	}
	return err
}

// expiryOf reads the expiry that ends a request's extras, if it has any.
func expiryOf(extras []byte) int64 {
	if len(extras) == 0 {
		return 0
	}
	return int64(binary.BigEndian.Uint32(extras[len(extras)-4:]))
}

// fetch answers the requests whose quiet forms are silent about a miss, rather than about success.
func (c *session) fetch(r *frame, op opcode) (err error) {
	var e cache.Entry
	switch op {
	case opGet, opGetK:
		e, err = c.get(r.key)
	case opTouch:
		e, err = c.touch(r.key, expiryOf(r.extras))
		e.Value = nil
	default:
		e, err = c.getAndTouch(r.key, expiryOf(r.extras))
	}
	var key []byte
	if op == opGetK || op == opGATK {
		key = r.key
	}
	switch {
	case err == nil:
		var flags [4]byte
		c.respond(r, frame{cas: e.Version, extras: binary.BigEndian.AppendUint32(flags[:0], e.Flags), key: key, value: e.Value})
	case isMiss(err) && op != r.op:
	case isMiss(err) && key != nil:
		c.respond(r, frame{status: statusNotFound, key: key})
	default:
		return err
	}
	return nil
}

func (c *session) put(r *frame, op opcode) (uint64, error) {
	when, refusal := cache.Always, errNotStored
	switch {
	case r.cas != 0:
		when = cache.IfVersion
	case op == opAdd:
		when, refusal = cache.IfAbsent, errExists
	case op == opReplace:
		when, refusal = cache.IfPresent, errNotFound
	}
	version, err := c.store(item{key: r.key, value: r.value, flags: binary.BigEndian.Uint32(r.extras), expiry: expiryOf(r.extras)}, when, r.cas)
	if errors.Is(err, errNotStored) {
		err = refusal
	}
	return version, err
}
