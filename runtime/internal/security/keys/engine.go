package keys

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/schema"
)

// engine is the versions on offer, and the suites of TLS 1.2.
type engine struct {
	oldest, newest uint16
	suites         []uint16
}

func (e engine) config(now func() time.Time) *tls.Config {
	// A resumed session would skip the trust store, which may have changed or be another realm's.
	return &tls.Config{MinVersion: e.oldest, MaxVersion: e.newest, CipherSuites: e.suites, SessionTicketsDisabled: true, Time: now}
}

func words(list string) []string {
	return strings.FieldsFunc(list, func(r rune) bool { return strings.ContainsRune(":, \t\r\n", r) })
}

// engineOf reads an <engine>, which may be nil. It never offers more than that allows.
// The declaration of enabled-ciphersuites-tls13 refuses a list that leaves any out.
func engineOf(n *schema.Node, log *slog.Logger) (e engine, err error) {
	var versions []uint16
	for _, name := range words(cmp.Or(n.Text("enabled-protocols"), "TLSv1.2 TLSv1.3")) {
		switch strings.ToUpper(name) {
		case "TLSV1.2":
			versions = append(versions, tls.VersionTLS12)
		case "TLSV1.3":
			versions = append(versions, tls.VersionTLS13)
		case "TLSV1", "TLSV1.0", "TLSV1.1", "SSLV2", "SSLV2HELLO", "SSLV3":
			log.Warn("a protocol in enabled-protocols is not offered, since it is older than TLS 1.2", "protocol", name)
		default:
			return e, fmt.Errorf("enabled-protocols has %s, which is neither TLSv1.2 nor TLSv1.3", configparse.Quote(name))
		}
	}
	if len(versions) == 0 {
		return e, errors.New("enabled-protocols has neither TLSv1.2 nor TLSv1.3, and gridform speaks nothing older")
	}
	e.oldest, e.newest = slices.Min(versions), slices.Max(versions)
	if e.suites, err = selectSuites(cmp.Or(n.Text("enabled-ciphersuites"), "DEFAULT"), log); err != nil {
		return e, err
	}
	if len(e.suites) == 0 && e.oldest == tls.VersionTLS12 {
		if e.oldest = tls.VersionTLS13; e.newest == tls.VersionTLS12 {
			return e, errors.New("enabled-ciphersuites has none that gridform has, which are ECDHE with AES or ChaCha20")
		}
		log.Warn("only TLS 1.3 is offered, since enabled-ciphersuites has none that gridform has")
	}
	return e, nil
}

// suites returns those that Go holds to be safe, each with the words of OpenSSL's filters that select it.
func suites() map[uint16][]string {
	all := map[uint16][]string{}
	for _, s := range tls.CipherSuites() {
		signature, bulk, found := strings.Cut(strings.TrimPrefix(s.Name, "TLS_ECDHE_"), "_WITH_")
		if !found {
			continue
		}
		// The first is the end of OpenSSL's name.
		traits := strings.Fields(map[string]string{
			"AES_128_CBC_SHA":          "AES128-SHA AES AES128 CBC SHA SHA1 TLSv1 TLSv1.0 SSLv3",
			"AES_256_CBC_SHA":          "AES256-SHA AES AES256 CBC SHA SHA1 TLSv1 TLSv1.0 SSLv3",
			"AES_128_GCM_SHA256":       "AES128-GCM-SHA256 AES AES128 AESGCM TLSv1.2",
			"AES_256_GCM_SHA384":       "AES256-GCM-SHA384 AES AES256 AESGCM TLSv1.2",
			"CHACHA20_POLY1305_SHA256": "CHACHA20-POLY1305 CHACHA20 TLSv1.2",
		}[bulk])
		if len(traits) > 0 {
			all[s.ID] = append(traits[1:], s.Name, "ECDHE-"+signature+"-"+traits[0], "a"+signature, "DEFAULT", "ALL", "HIGH", "ECDH", "ECDHE", "EECDH", "kECDHE", "kEECDH")
		}
		if len(traits) > 0 && signature == "ECDSA" { // "RSA" alone is a key exchange
			all[s.ID] = append(all[s.ID], signature)
		}
	}
	return all
}

// absentTraits are the words that select none of those.
const absentTraits = `COMPLEMENTOFDEFAULT COMPLEMENTOFALL MEDIUM LOW EXP EXPORT EXPORT40 EXPORT56 NULL eNULL aNULL RSA kRSA DH DHE EDH kDHE kEDH ADH
	AECDH DSS aDSS PSK SRP KRB5 DES 3DES RC2 RC4 IDEA SEED CAMELLIA CAMELLIA128 CAMELLIA256 ARIA AESCCM AESCCM8 MD5 SHA256 SHA384 SSLv2`

// selectSuites applies a filter in OpenSSL's syntax. Go chooses the order itself.
func selectSuites(filter string, log *slog.Logger) ([]uint16, error) {
	all, chosen, banned := suites(), map[uint16]bool{}, map[uint16]bool{}
	for _, term := range words(filter) {
		if term == "@STRENGTH" {
			continue
		}
		var matched []uint16
		for id := range all {
			matched = append(matched, id)
		}
		for word := range strings.SplitSeq(strings.TrimLeft(term, "!-+"), "+") {
			known := slices.Contains(strings.Fields(absentTraits), word)
			for id, traits := range all {
				if slices.Contains(traits, word) {
					known = true
				} else {
					matched = slices.DeleteFunc(matched, func(other uint16) bool { return other == id })
				}
			}
			if !known && !strings.ContainsAny(word, "-_") {
				return nil, fmt.Errorf("enabled-ciphersuites has %s, which gridform cannot apply; list the suites by name", configparse.Quote(term))
			} else if !known {
				log.Warn("enabled-ciphersuites names a suite that gridform does not have", "suite", word)
			}
		}
		for _, id := range matched {
			switch term[0] {
			case '!':
				banned[id] = true
			case '+': // it only reorders
			default:
				chosen[id] = term[0] != '-'
			}
		}
	}
	var ids []uint16
	for id, on := range chosen {
		if on && !banned[id] {
			ids = append(ids, id)
		}
	}
	slices.Sort(ids)
	return ids, nil
}
