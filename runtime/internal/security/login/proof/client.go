package proof

import (
	"cmp"
	"crypto"
	"crypto/pbkdf2"
	"crypto/rand"
	"encoding/base64"
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// Credentials are what a client logs in with.
type Credentials struct {
	User, Password, Token string
	// Service is Digest's name for the server, such as hotrod/infinispan. Realm is the server's own if it is "".
	Service, Realm string
}

// Send gives the server a message, and returns its challenge.
type Send func(message string) (challenge string, err error)

var (
	errChallenge = errors.New("the server's challenge is malformed")
	errImpostor  = errors.New("the server did not prove that it knows the password")
)

// The iterations that a server may ask of SCRAM. Fewer would make the password cheap to guess, and more would hold the client up.
const minIterations, maxIterations = 1000, 2_000_000

// Prove is the client's half of a mechanism.
func (c Credentials) Prove(m Mechanism, send Send) (err error) {
	switch m.Family {
	case Certificate:
		_, err = send("")
	case Token:
		var complaint string
		if complaint, err = send("n,,\x01auth=Bearer " + c.Token + "\x01\x01"); complaint != "" && err == nil {
			err = errors.New("the token was not accepted")
		}
	case Password:
		_, err = send("\x00" + c.User + "\x00" + c.Password)
	case SCRAM:
		err = c.scram(m.Hash, rand.Text(), send)
	case Digest:
		err = c.digest(m.Hash, rand.Text(), send)
	}
	return err
}

func (c Credentials) scram(h crypto.Hash, nonce string, send Send) error {
	first := "n=" + EscapeName(c.User) + ",r=" + nonce
	challenge, err := send("n,," + first)
	if err != nil {
		return err
	}
	fields := strings.Split(challenge, ",")
	if len(fields) < 3 || !strings.HasPrefix(fields[0], "r="+nonce) || !strings.HasPrefix(fields[1], "s=") || !strings.HasPrefix(fields[2], "i=") {
		return errChallenge
	}
	salt, saltErr := base64.StdEncoding.DecodeString(fields[1][2:])
	iterations, err := strconv.Atoi(fields[2][2:])
	if saltErr != nil || err != nil {
		return errChallenge
	} else if iterations < minIterations || iterations > maxIterations {
		return fmt.Errorf("the server asks for %d iterations, outside %d to %d", iterations, minIterations, maxIterations)
	}
	salted, err := pbkdf2.Key(h.New, c.Password, salt, iterations, h.Size())
	if err != nil {
		return err
	}
	final := "c=biws," + fields[0] // "n,," in base64
	mine, theirs := SCRAMSums(h, salted, first+","+challenge+","+final)
	last, err := send(final + ",p=" + base64.StdEncoding.EncodeToString(mine))
	if signature, _, _ := strings.Cut(last, ","); err == nil && !Equal(signature, "v="+base64.StdEncoding.EncodeToString(theirs)) {
		return errImpostor
	}
	return err
}

func (c Credentials) digest(h crypto.Hash, cnonce string, send Send) error {
	challenge, err := send("")
	if err != nil {
		return err
	}
	var offer, reply Directives
	if !offer.Parse(challenge) || offer.Nonce == "" {
		return errChallenge
	}
	realm := cmp.Or(c.Realm, offer.Realm)
	d := &Directives{Nonce: offer.Nonce, CNonce: cnonce, NC: "00000001", DigestURI: c.Service}
	mine, theirs := SASLDigestSums(h, Sum(h, c.User, realm, c.Password), d)
	last, err := send(fmt.Sprintf("charset=utf-8,username=%s,realm=%s,nonce=%s,nc=%s,cnonce=%s,digest-uri=%s,response=%s,qop=auth",
		Quote(c.User), Quote(realm), Quote(d.Nonce), d.NC, Quote(cnonce), Quote(c.Service), mine))
	if err == nil && (!reply.Parse(last) || !Equal(reply.RspAuth, theirs)) {
		return errImpostor
	}
	return err
}
