package peer

import (
	"context"
	"crypto/tls"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"time"
)

// A connection starts with a preface from each end, in the clear, so that a
// mismatch can be explained. TLS follows if there is a key or a realm, and then a hello from each.
//
//	preface: "GRDF", oldest version, newest version, flags
//	hello:   length (2 bytes, big-endian), JSON
//
// The preface never changes. A release speaks its own version and at least the
// one before, so that a cluster can be upgraded node by node.
const (
	magic         = "GRDF"
	oldestVersion = 1
	newestVersion = 1

	flagTLS    = 1 << 0
	flagFormed = 1 << 1 // the node belongs to a cluster
	flagRealm  = 1 << 2 // its TLS is by certificates, and not by the key

	handshakeTimeout = 3 * time.Second
)

type versions struct{ oldest, newest uint8 }

type hello struct {
	Identity
	Channel Channel `json:"channel,omitempty"`
	// Want is the id of the node that the caller is looking for.
	Want string `json:"want,omitempty"`
	// Refused is set in the answer if the connection ends here.
	Refused *RefusedError `json:"refused,omitempty"`
}

// RefusedError is a handshake that failed for a reason other than the network.
type RefusedError struct {
	Reason string `json:"reason"`
	// Lasting is set if trying again cannot help.
	Lasting bool `json:"lasting"`
	// Formed is set if the other node belongs to a cluster.
	Formed bool `json:"-"`
}

func (r *RefusedError) Error() string { return r.Reason }

func refuse(format string, args ...any) *RefusedError {
	return &RefusedError{Reason: fmt.Sprintf(format, args...), Lasting: true}
}

func (e *Endpoint) protection() uint8 {
	switch {
	case e.opts.TLS == nil:
		return 0
	case e.opts.TLS.GetCertificate == nil:
		return flagTLS
	}
	return flagTLS | flagRealm
}

// secure exchanges the prefaces, and starts TLS if both ends have it.
func (e *Endpoint) secure(c *Conn, start func(net.Conn, *tls.Config) *tls.Conn) (formed bool, err error) {
	flags := e.protection()
	if e.Self().ClusterID != "" {
		flags |= flagFormed
	}
	if _, err := c.Write(append([]byte(magic), e.versions.oldest, e.versions.newest, flags)); err != nil {
		return false, err
	}
	var preface [len(magic) + 3]byte
	if _, err := io.ReadFull(c, preface[:]); err != nil {
		return false, err
	}
	if string(preface[:len(magic)]) != magic {
		return false, refuse("the other end is not a gridform cluster port")
	}
	theirs, theirFlags := versions{preface[4], preface[5]}, preface[6]
	formed = theirFlags&flagFormed != 0
	switch c.Version = min(e.versions.newest, theirs.newest); {
	case c.Version < max(e.versions.oldest, theirs.oldest):
		return formed, refuse("the releases are too far apart: this one speaks versions %d to %d of the peer protocol, and the other %d to %d",
			e.versions.oldest, e.versions.newest, theirs.oldest, theirs.newest)
	case theirFlags&flagRealm > flags&flagRealm:
		return formed, refuse("the other node's transport has a security realm, and this one's has none")
	case theirFlags&flagRealm < flags&flagRealm:
		return formed, refuse("this node's transport has a security realm, and the other's has none")
	case theirFlags&flagTLS > flags&flagTLS:
		return formed, refuse("the other node has a cluster key, and this one has none")
	case theirFlags&flagTLS < flags&flagTLS:
		return formed, refuse("this node has a cluster key, and the other has none")
	case e.opts.TLS == nil:
		return formed, nil
	}
	secured := start(c.raw, e.opts.TLS)
	c.Conn = secured
	return formed, e.explainTLS(secured.HandshakeContext(e.ctx))
}

// explainTLS tells a rejected certificate from a broken connection. In TLS 1.3
// a client hears that its own was rejected only when it next reads.
func (e *Endpoint) explainTLS(err error) error {
	if untrusted, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return refuse("this node does not trust the other's certificate: %.300s", untrusted.Err)
	}
	op, ok := errors.AsType[*net.OpError](err)
	switch rejected := ok && op.Op == "remote error"; {
	case rejected && e.protection()&flagRealm != 0:
		return refuse("the other node does not accept this one's certificate or TLS settings: %v", op.Err)
	case rejected, errors.Is(err, errWrongKey):
		return refuse("the nodes do not have the same cluster key")
	}
	return err
}

func (e *Endpoint) greet(c *Conn, id string, channel Channel) error {
	var answer hello
	formed, err := e.secure(c, tls.Client)
	if err == nil {
		err = writeHello(c, hello{Identity: e.Self(), Channel: channel, Want: id})
	}
	if err == nil {
		err = e.explainTLS(readHello(c, &answer))
	}
	if c.Peer = answer.Identity; err == nil && answer.Refused != nil {
		err = answer.Refused
	}
	if refusal, ok := errors.AsType[*RefusedError](err); ok {
		refusal.Formed = formed
	}
	return err
}

func (e *Endpoint) answer(raw net.Conn) (conn *Conn, serve func(*Conn), err error) {
	ctx, cancel := context.WithTimeout(e.ctx, handshakeTimeout)
	defer cancel()
	conn, err = e.shake(ctx, raw, func(c *Conn) error {
		var h hello
		if _, err := e.secure(c, tls.Server); err != nil {
			return err
		}
		if err := readHello(c, &h); err != nil {
			return err
		}
		c.Peer, serve = h.Identity, e.handler(h.Channel)
		answer := hello{Identity: e.Self()}
		answer.Refused = admit(answer.Identity, h, serve != nil)
		if err := writeHello(c, answer); err != nil || answer.Refused == nil {
			return err
		}
		return answer.Refused
	})
	return conn, serve, err
}

func admit(self Identity, h hello, served bool) *RefusedError {
	switch {
	case h.Cluster != self.Cluster:
		return refuse("the cluster names differ: %.100q has %.100q, and %.100q has %.100q", h.Name, h.Cluster, self.Name, self.Cluster)
	case h.ClusterID != self.ClusterID && h.ClusterID != "" && self.ClusterID != "":
		return refuse("%.100q and %.100q belong to different clusters of one name, with the ids %.40s and %.40s; "+
			"to move a node to the other cluster, remove its data directory", h.Name, self.Name, h.ClusterID, self.ClusterID)
	case h.ID == self.ID && h.Address != self.Address:
		return refuse("the nodes at %.100s and %s have one id, so one's data directory is a copy of the other's", h.Address, self.Address)
	case h.Want != "" && h.Want != self.ID:
		return &RefusedError{Reason: "another node has that address now"}
	case !served || h.Channel != Control && (h.ClusterID == "" || self.ClusterID == ""):
		return &RefusedError{Reason: "the node is still starting"}
	}
	return nil
}

func writeHello(w io.Writer, h hello) error {
	body, err := json.Marshal(h)
	if err == nil && len(body) > 1<<16-1 {
		err = errors.New("the names of the node and its cluster are too long")
	}
	if err == nil {
		_, err = w.Write(append(binary.BigEndian.AppendUint16(nil, uint16(len(body))), body...))
	}
	return err
}

func readHello(r io.Reader, h *hello) error {
	var length [2]byte
	if _, err := io.ReadFull(r, length[:]); err != nil {
		return err
	}
	body := make([]byte, binary.BigEndian.Uint16(length[:]))
	if _, err := io.ReadFull(r, body); err != nil {
		return err
	}
	return json.Unmarshal(body, h)
}
