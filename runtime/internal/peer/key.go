package peer

import (
	"bytes"
	"crypto/ed25519"
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"math/big"
)

// minKeyLength is in bytes. Whoever can reach the port can try keys offline, so a password will not do.
const minKeyLength = 16

var errWrongKey = errors.New("the peer does not hold the cluster key")

// KeyTLS returns the TLS settings of nodes that share a key. Each derives the
// same Ed25519 key pair from it, and accepts only a peer that can sign with that
// pair. So the key needs no certificate authority, and traffic has forward secrecy.
func KeyTLS(key []byte) (*tls.Config, error) {
	if key = bytes.TrimSpace(bytes.TrimPrefix(key, []byte("\uFEFF"))); len(key) < minKeyLength {
		return nil, fmt.Errorf("the key has %d bytes, and needs at least %d random ones; make one with: head -c 32 /dev/urandom | base64", len(key), minKeyLength)
	}
	seed, err := hkdf.Key(sha256.New, key, nil, "gridform cluster key 1", ed25519.SeedSize)
	if err != nil {
		return nil, err
	}
	private := ed25519.NewKeyFromSeed(seed)
	template := &x509.Certificate{SerialNumber: big.NewInt(1)}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, private.Public(), private)
	if err != nil {
		return nil, err
	}
	return &tls.Config{
		MinVersion:             tls.VersionTLS13,
		Certificates:           []tls.Certificate{{Certificate: [][]byte{certificate}, PrivateKey: private}},
		ClientAuth:             tls.RequireAnyClientCert,
		SessionTicketsDisabled: true,
		InsecureSkipVerify:     true, // of names and chains; VerifyConnection takes their place
		VerifyConnection: func(state tls.ConnectionState) error {
			if public, _ := private.Public().(ed25519.PublicKey); len(state.PeerCertificates) == 0 || !public.Equal(state.PeerCertificates[0].PublicKey) {
				return errWrongKey
			}
			return nil
		},
	}, nil
}
