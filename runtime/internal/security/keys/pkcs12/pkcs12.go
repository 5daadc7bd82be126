// Package pkcs12 reads and writes the files of RFC 7292 as Java and OpenSSL do.
//
// The Go libraries for the format give neither aliases nor secret bags, and take one password for a whole file.
package pkcs12

import (
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/binary"
	"errors"
	"fmt"
	"unicode/utf16"
)

// ErrPassword is also what damage inside the encrypted part looks like.
var ErrPassword = errors.New("the password is wrong, or the file is damaged")

var errMalformed = errors.New("it is not PKCS#12 in DER, or it is cut short")

const (
	oidData          = "1.2.840.113549.1.7.1"
	oidEncryptedData = "1.2.840.113549.1.7.6"
	oidKeyBag        = "1.2.840.113549.1.12.10.1.1"
	oidShroudedBag   = "1.2.840.113549.1.12.10.1.2"
	oidCertBag       = "1.2.840.113549.1.12.10.1.3"
	oidSecretBag     = "1.2.840.113549.1.12.10.1.5"
	oidX509          = "1.2.840.113549.1.9.22.1"
	oidFriendlyName  = "1.2.840.113549.1.9.20"
	oidLocalKeyID    = "1.2.840.113549.1.9.21"
	oidJavaTrusted   = "2.16.840.1.113894.746875.1.1"
)

type (
	pfx struct {
		Version int
		Safes   typed
		MAC     macData `asn1:"optional"`
	}
	// typed is the shape of a ContentInfo, a CertBag and a SecretBag.
	typed struct {
		Type  asn1.ObjectIdentifier
		Value asn1.RawValue `asn1:"tag:0,explicit"`
	}
	encryptedData struct {
		Version int
		Content struct {
			Type      asn1.ObjectIdentifier
			Algorithm pkix.AlgorithmIdentifier
			Data      []byte `asn1:"tag:0"`
		}
	}
	bag struct {
		Type       asn1.ObjectIdentifier
		Value      asn1.RawValue `asn1:"tag:0,explicit"`
		Attributes []attribute   `asn1:"set,optional"`
	}
	attribute struct {
		Type   asn1.ObjectIdentifier
		Values asn1.RawValue
	}
	// secretKey is how Java wraps a secret: as PKCS#8 does a key.
	secretKey struct {
		Version   int
		Algorithm pkix.AlgorithmIdentifier
		Value     []byte
	}
)

// Kind is what an entry holds.
type Kind int

// The kinds of entry.
const (
	Other Kind = iota
	Key
	Certificate
	Secret
)

// Entry is one bag of a file. A key or a secret stays encrypted until it is opened.
type Entry struct{ bag bag }

// Kind returns what the entry holds.
func (e Entry) Kind() Kind {
	switch e.bag.Type.String() {
	case oidKeyBag, oidShroudedBag:
		return Key
	case oidCertBag:
		return Certificate
	case oidSecretBag:
		return Secret
	}
	return Other
}

func (e Entry) attribute(id string) []byte {
	for _, a := range e.bag.Attributes {
		if a.Type.String() == id {
			return a.Values.Bytes
		}
	}
	return nil
}

// Alias returns the entry's name, or "".
func (e Entry) Alias() string {
	var name asn1.RawValue
	if decode(e.attribute(oidFriendlyName), &name) != nil {
		return ""
	}
	units := make([]uint16, len(name.Bytes)/2)
	for i := range units {
		units[i] = binary.BigEndian.Uint16(name.Bytes[2*i:])
	}
	return string(utf16.Decode(units))
}

// Trusted reports whether Java trusts a certificate: it is marked so, or is a key's own. The rest of a key's chain is not.
func (e Entry) Trusted() bool {
	return e.attribute(oidJavaTrusted) != nil || e.attribute(oidLocalKeyID) != nil
}

// Open returns a key as PKCS#8, a certificate as DER, or a secret's bytes.
func (e Entry) Open(password string) ([]byte, error) {
	switch e.bag.Type.String() {
	case oidKeyBag:
		return e.bag.Value.Bytes, nil
	case oidShroudedBag:
		return DecryptKey(e.bag.Value.Bytes, password)
	}
	var inner typed
	var data []byte
	if decode(e.bag.Value.Bytes, &inner) != nil || decode(inner.Value.Bytes, &data) != nil {
		return nil, errMalformed
	}
	if e.Kind() != Secret {
		return data, nil
	}
	plain, err := DecryptKey(data, password)
	if err != nil {
		return nil, err
	}
	var secret secretKey
	if decode(plain, &secret) != nil {
		return nil, ErrPassword
	}
	return secret.Value, nil
}

// Decode checks a file's integrity, if it has a MAC, and returns its entries.
func Decode(data []byte, password string) ([]Entry, error) {
	var file pfx
	var content []byte
	var safes []typed
	if decode(data, &file) != nil {
		return nil, errMalformed
	}
	if file.Version != 3 {
		return nil, fmt.Errorf("it is version %d of PKCS#12, and only 3 is known", file.Version)
	}
	if file.Safes.Type.String() != oidData || decode(file.Safes.Value.Bytes, &content) != nil {
		return nil, errMalformed
	}
	if file.MAC.Digest.Algorithm.Algorithm != nil {
		if err := file.MAC.verify(content, password); err != nil {
			return nil, err
		}
	}
	if decode(content, &safes) != nil {
		return nil, errMalformed
	}
	var entries []Entry
	for _, safe := range safes {
		bags, err := openSafe(safe, password)
		if err != nil {
			return nil, err
		}
		for _, b := range bags {
			entries = append(entries, Entry{b})
		}
	}
	return entries, nil
}

func openSafe(safe typed, password string) (bags []bag, err error) {
	var plain []byte
	var sealed encryptedData
	switch kind := safe.Type.String(); {
	case kind == oidData && decode(safe.Value.Bytes, &plain) == nil:
	case kind == oidEncryptedData && decode(safe.Value.Bytes, &sealed) == nil:
		if plain, err = decrypt(sealed.Content.Algorithm, sealed.Content.Data, password); err != nil {
			return nil, err
		}
	default:
		return nil, errMalformed
	}
	if decode(plain, &bags) != nil {
		return nil, ErrPassword
	}
	return bags, nil
}

// decode hides the errors of encoding/asn1, which quote the content.
func decode(der []byte, into any) error {
	if rest, err := asn1.Unmarshal(der, into); err != nil || len(rest) > 0 {
		return errMalformed
	}
	return nil
}
