package rest

import (
	"testing"
	"time"
)

// callCounterRoutes is part of TestEveryRoute, which has ended the streams.
func (c *client) callCounterRoutes() {
	c.send("POST counters/n", `{"strong-counter":{}}`).want(200)
	c.do("GET counters").is(`["n"]`)
	c.do("GET counters/n/config").want(200, "strong-counter")
	c.do("GET counters/n?action=listen").want(200, "text/event-stream")
	c.do("POST counters/n?action=reset").want(204)
	for _, action := range []string{"increment", "decrement", "getAndSet&value=2", "compareAndSet&expect=2&update=3", "compareAndSwap&expect=3&update=4", "add&delta=5"} {
		c.do("POST counters/n?action=" + action).want(200)
	}
	c.do("GET counters/n").is("9")
	c.do("DELETE counters/n").want(204)
}

func TestCounters(t *testing.T) {
	c := serve(t, "")
	c.do("GET counters/").is("[]")
	c.send("POST counters/a%2Fb", `{"strong-counter":{"name":"other","initial-value":3,"upperBound":"5"}}`).want(200)
	c.send("POST counters/a%2Fb", `{"weak-counter":{}}`).want(304)
	c.send("POST counters/weak", `{"weak-counter":{"initial-value":9223372036854775806,"concurrency-level":1}}`).want(200)
	c.do("GET counters").is(`["a/b","weak"]`)
	c.do("GET caches").is("[]")
	c.do("GET caches/___gridform.counters?action=keys").want(404)
	c.do("GET caches/___gridform.counters?action=get-availability").is("AVAILABLE")
	c.do("GET counters/a%2Fb/config").is(`{"strong-counter":{"initial-value":"3","name":"a/b","storage":"VOLATILE","upper-bound":"5"}}`)

	const act = "POST counters/a%2Fb?action="
	next := c.listen("counters/a%2Fb?action=listen", "text/event-stream")
	c.do(act + "increment").is("4")
	c.do(act+"add&delta=7").want(409, "the upper bound is reached")
	wantEvents(t, next, `event: counter-updated|data: {"old":3,"new":4,"state":"VALID"}`, `event: counter-updated|data: {"old":4,"new":5,"state":"UPPER_BOUND_REACHED"}`)
	c.do(act + "decrement").is("4")
	c.do(act + "compareAndSet&expect=3&update=1").is("false")
	c.do(act + "compareAndSet&expect=4&update=1").is("true")
	c.do(act + "compareAndSwap&expect=1&update=-8").is("1")
	c.do(act + "getAndSet&value=0").is("-8")
	c.do(act + "reset").want(204)
	c.do("GET counters/a%2Fb").is("3").want(200, "text/plain", "no-cache")
	c.do("GET counters/a%2Fb", "Accept: application/json").is("3").want(200, "application/json")
	c.do("GET counters/a%2Fb", "Accept: image/png").want(406)
	c.do(act+"add").want(400, "delta is missing")
	c.do(act+"add&delta=1.5").want(400, "whole number")

	c.do("POST counters/weak?action=add&delta=5").want(204)
	c.do("GET counters/weak").is("9223372036854775807")
	c.do("POST counters/weak?action=getAndSet&value=1").want(400, "a weak counter")
	c.do("DELETE counters/weak").want(204)
	for _, line := range []string{"GET counters/weak", "GET counters/weak/config", "DELETE counters/weak", "POST counters/weak?action=increment"} {
		c.do(line).want(404, `no such counter: "weak"`)
	}
	c.do("GET /gridform/v1/config/history").want(200, "created counter a/b", "removed counter weak")
}

func TestCountersThatAreRefused(t *testing.T) {
	c := serve(t, "")
	for body, why := range map[string]string{
		``: "one counter in JSON",
		`{"strong-counter":{},"weak-counter":{}}`:            "one counter in JSON",
		`{"strng-counter":{}}`:                               "did you mean strong-counter",
		`{"strong-counter":{"storage":"DISK"}}`:              "DISK",
		`{"strong-counter":{"lower-bound":1}}`:               "outside its bounds",
		`{"strong-counter":{"lifespan":{}}}`:                 "lifespan",
		`{"weak-counter":{"upper-bound":1}}`:                 "no attribute",
		`{"weak-counter":{"initial-value":"${env.SECRET}"}}`: "!" + secret,
	} {
		c.send("POST counters/n", body).want(400, why)
	}
	c.do("GET counters").is("[]")
}

func TestCountersInABackup(t *testing.T) {
	from := serve(t, plain+`<counters><strong-counter name="rate" lifespan="1m"/></counters>`)
	from.send("POST counters/n", `{"strong-counter":{"initial-value":3,"lower-bound":1}}`).want(200)
	from.do("POST counters/n?action=add&delta=40").is("43")
	from.do("POST counters/rate?action=increment").is("1")
	all, ofCache := from.do("GET /gridform/v1/backup").want(200).Body.String(), from.do("GET /gridform/v1/backup?cache=c").want(200).Body.String()
	from.do("GET /gridform/v1/backup?counter=absent").want(400, `no counter named "absent"`)

	to := serve(t, "")
	to.send("POST /gridform/v1/restore", ofCache).want(200, "!counter")
	to.advance(59 * time.Second)
	to.send("POST /gridform/v1/restore", all).want(200, `"counters":2`, `"added":["counter n","counter rate"]`)
	to.do("GET counters/n").is("43")
	to.do("GET counters/n/config").is(from.do("GET counters/n/config").Body.String())
	to.do("GET counters/rate").is("1")
	to.advance(time.Second)
	to.do("GET counters/rate").is("0")

	narrow := serve(t, `<counters><strong-counter name="n" upper-bound="9"/><weak-counter name="rate"/></counters>`)
	narrow.send("POST /gridform/v1/restore", all).want(400, "outside its bounds here")
	narrow.do("GET caches").is("[]")
	narrow.send("POST /gridform/v1/restore?counter=rate", all).want(200, `"kept":["counter rate"]`)
	narrow.do("GET counters/rate").is("1")
}
