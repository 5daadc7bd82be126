package login

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/runtime/internal/security"
	"github.com/gridform/gridform/runtime/internal/security/login/proof"
)

type sasl struct {
	checker
	// serverName is what Digest clients must call the server, or "" for anything.
	serverName string
	decoys     decoys
}

// NewSASL returns the logins of a Hot Rod or memcached connector.
func NewSASL(r security.Realm, opts Options) (security.SASL, error) {
	settings := opts.Settings.Find("sasl")
	if qop := strings.Fields(settings.Text("qop")); len(qop) > 0 && !slices.Contains(qop, "auth") {
		return nil, errors.New("the SASL qop must include auth; use TLS in place of auth-int and auth-conf")
	}
	for p := range settings.All("property") {
		if name := p.Text("name"); strings.HasPrefix(name, "javax.security.sasl.") {
			return nil, fmt.Errorf("the SASL property %s is not read; use the attributes qop and policy", configparse.Quote(name))
		}
	}
	o, err := newOffer(proof.SASL(), strings.Fields(settings.Text("mechanisms")), r)
	if err != nil {
		return nil, err
	}
	for policy := range strings.FieldsSeq(settings.Text("policy")) {
		if err := o.require(policy); err != nil {
			return nil, err
		}
	}
	return &sasl{checker: newChecker(r, opts, o), serverName: settings.Text("server-name")}, nil
}

func (s *sasl) Mechanisms(p security.Peer) []string { return proof.Names(s.offer.to(&p)) }

func (s *sasl) Begin(p security.Peer, mechanism string) (security.Exchange, error) {
	e := &exchange{sasl: s, attempt: attempt{peer: p, mechanism: mechanism}}
	var err error
	if e.Mechanism, err = s.offer.find(&p, mechanism); err != nil {
		return nil, s.refuse(&e.attempt, err)
	}
	e.next = [...]step{
		proof.Certificate: e.external, proof.Token: e.bearer, proof.SCRAM: e.scramFirst, proof.Digest: e.digestFirst, proof.Password: e.plain,
	}[e.Family]
	return e, nil
}

// Password does not mind being overheard, since the text protocol has no other way to log in.
func (s *sasl) Password(ctx context.Context, p security.Peer, user, password string) (security.User, error) {
	a := &attempt{peer: p, mechanism: "text", name: user, claim: user, unsure: true}
	if !slices.ContainsFunc(s.offer.mechanisms, func(m proof.Mechanism) bool { return m.Family == proof.Password }) {
		return nil, s.refuse(a, clientError("this connector takes no password in clear; use the binary protocol"))
	}
	return s.judge(a, func() (security.User, error) { return s.realm.Password(ctx, user, password) })
}

// A step answers one message. Unless it sets the exchange's next step, it is the last, and has audited the outcome.
type step func(ctx context.Context, message string) (challenge string, user security.User, err error)

type exchange struct {
	*sasl
	attempt
	proof.Mechanism
	next  step
	begun bool
	// unproved is set from when the realm is asked about a user, which may cost a directory a search, until a proof is judged.
	unproved bool
}

func (e *exchange) Step(ctx context.Context, response []byte) ([]byte, security.User, error) {
	next, first := e.next, !e.begun
	e.next, e.begun = nil, true
	switch {
	case next == nil:
		return nil, nil, clientError("the login is over")
	case len(response) > security.MaxLoginRequest:
		e.Abandon()
		return nil, nil, e.refuse(&e.attempt, errMalformed)
	case first && len(response) == 0 && e.Family != proof.Certificate && e.Family != proof.Digest:
		e.next = next // the client waits to be asked for its first message
		return nil, nil, nil
	}
	challenge, user, err := next(ctx, string(response))
	if err != nil || challenge == "" {
		return nil, user, err
	}
	return []byte(challenge), user, nil
}

// Abandon counts against the address if the realm was asked in vain.
func (e *exchange) Abandon() {
	if e.unproved {
		e.Throttle.abandon(e.client, e.Now())
	}
	e.next, e.unproved = nil, false
}

func (e *exchange) fail(err error) (string, security.User, error) {
	e.Abandon()
	return "", nil, e.refuse(&e.attempt, err)
}

// actingAs passes a login on, unless the client asked to act as someone else.
func actingAs(name string, user security.User, err error) (security.User, error) {
	if err == nil && name != "" {
		if who := user.Identity(); who != nil && who.Name != name {
			return nil, errImpersonation
		}
	}
	return user, err
}

// plain is RFC 4616.
func (e *exchange) plain(ctx context.Context, message string) (string, security.User, error) {
	fields := strings.SplitN(message, "\x00", 4)
	if len(fields) != 3 {
		return e.fail(errMalformed)
	}
	if e.name, e.claim = fields[1], fields[1]; fields[0] != "" && fields[0] != e.name {
		return e.fail(errImpersonation)
	}
	user, err := e.judge(&e.attempt, func() (security.User, error) { return e.realm.Password(ctx, e.name, fields[2]) })
	return "", user, err
}

// external is appendix A of RFC 4422. A certificate cannot be guessed, so its failures are not counted.
func (e *exchange) external(ctx context.Context, as string) (string, security.User, error) {
	e.name, e.claim = e.peer.Chain[0].Subject.String(), string(e.peer.Chain[0].Signature)
	e.identify(&e.attempt)
	user, err := e.realm.Certificate(ctx, e.peer.Chain)
	user, err = actingAs(as, user, err)
	user, err = e.conclude(&e.attempt, user, err, false)
	return "", user, err
}

// bearer is RFC 7628, but that a refusal comes at once, as Hot Rod's and memcached's own error.
func (e *exchange) bearer(ctx context.Context, message string) (string, security.User, error) {
	as, pairs, ok := cutGS2(message)
	// Elytron spells the separator out as the RFC's grammar does, and the JavaScript client puts a comma after it.
	for pair := range strings.SplitSeq(strings.ReplaceAll(pairs, "%x01", "\x01"), "\x01") {
		if value, found := strings.CutPrefix(strings.TrimPrefix(pair, ","), "auth="); found {
			if scheme, token, _ := strings.Cut(value, " "); strings.EqualFold(scheme, "Bearer") {
				e.claim = strings.TrimSpace(token)
			}
		}
	}
	if !ok || e.claim == "" {
		return e.fail(errMalformed)
	}
	user, err := e.judge(&e.attempt, func() (security.User, error) {
		user, err := e.realm.Token(ctx, e.claim)
		return actingAs(as, user, err)
	})
	return "", user, err
}

// cutGS2 reads the header of RFC 5801. The client may be able to bind to the channel, but not insist on it.
func cutGS2(message string) (as, rest string, ok bool) {
	fields := strings.SplitN(message, ",", 3)
	if len(fields) != 3 || fields[0] != "n" && fields[0] != "y" {
		return "", "", false
	}
	escaped, named := strings.CutPrefix(fields[1], "a=")
	as, ok = proof.UnescapeName(escaped)
	return as, fields[2], ok && (named || as == "")
}
