package login

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/runtime/internal/security"
	"github.com/gridform/gridform/runtime/internal/security/login/proof"
)

// offer is the mechanisms of a connector, the strongest first.
type offer struct {
	mechanisms []proof.Mechanism
	// discreet keeps a password itself to connections that cannot be overheard.
	discreet bool
}

func evidenceOf(f proof.Family) security.Evidence {
	return [...]security.Evidence{
		proof.Certificate: security.ByCertificate, proof.Token: security.ByToken,
		proof.SCRAM: security.BySecret, proof.Digest: security.BySecret, proof.Password: security.ByPassword,
	}[f]
}

// newOffer keeps those of all the mechanisms that are named, if any are, and that the realm can check.
func newOffer(all []proof.Mechanism, named []string, r security.Realm) (offer, error) {
	for _, name := range named {
		if name == "GSSAPI" || name == "SPNEGO" || strings.HasPrefix(name, "GS2-KRB5") {
			return offer{}, fmt.Errorf("the mechanism %s needs Kerberos, which gridform does not have", configparse.Quote(name))
		} else if !slices.Contains(proof.Names(all), name) {
			return offer{}, fmt.Errorf("there is no mechanism %s; there are %s", configparse.Quote(name), strings.Join(proof.Names(all), ", "))
		}
	}
	o := offer{discreet: len(named) == 0 && r.Takes()&security.BySecret != 0}
	o.mechanisms = slices.DeleteFunc(all, func(m proof.Mechanism) bool {
		return r.Takes()&evidenceOf(m.Family) == 0 || len(named) > 0 && !slices.Contains(named, m.Name)
	})
	if len(o.mechanisms) == 0 && len(named) > 0 {
		return offer{}, fmt.Errorf("the realm %s can check none of the mechanisms %s", configparse.Quote(r.Name()), strings.Join(named, ", "))
	}
	return o, nil
}

// require drops the mechanisms that do not keep to a SASL policy.
func (o *offer) require(policy string) error {
	var keep []proof.Family
	switch policy {
	case "no-anonymous":
		return nil
	case "no-plain-text":
		keep = []proof.Family{proof.Certificate, proof.SCRAM, proof.Digest}
	case "no-dictionary":
		keep = []proof.Family{proof.Certificate, proof.Token}
	case "no-active":
		keep = []proof.Family{proof.Certificate}
	case "forward-secrecy", "pass-credentials": // only Kerberos gives these
	default:
		return fmt.Errorf("there is no SASL policy %s", configparse.Quote(policy))
	}
	o.mechanisms = slices.DeleteFunc(o.mechanisms, func(m proof.Mechanism) bool { return !slices.Contains(keep, m.Family) })
	if len(o.mechanisms) == 0 {
		return fmt.Errorf("the SASL policy %s leaves no mechanism on offer", policy)
	}
	return nil
}

func (o *offer) allows(p *security.Peer, m proof.Mechanism) bool {
	switch {
	case m.Family == proof.Certificate:
		return len(p.Chain) > 0
	case m.Family == proof.Password && o.discreet && !p.Encrypted:
		address, _ := netip.ParseAddr(p.Address) // the zero address is not a loopback one
		return address.IsLoopback()
	}
	return true
}

func (o *offer) to(p *security.Peer) []proof.Mechanism {
	return slices.DeleteFunc(slices.Clone(o.mechanisms), func(m proof.Mechanism) bool { return !o.allows(p, m) })
}

// find returns a mechanism that is on offer, or says which are.
func (o *offer) find(p *security.Peer, name string) (proof.Mechanism, error) {
	for _, m := range o.mechanisms {
		if m.Name == name && o.allows(p, m) {
			return m, nil
		}
	}
	others := strings.Join(proof.Names(o.to(p)), ", ")
	if others == "" {
		return proof.Mechanism{}, clientError("no mechanism is on offer to a client without a certificate")
	}
	return proof.Mechanism{}, clientError("that mechanism is not on offer on this connection; these are: " + others)
}
