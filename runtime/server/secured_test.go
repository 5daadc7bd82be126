package server

import (
	"encoding/base64"
	"fmt"
	"net"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gridform/gridform/runtime/internal/clientconn"
	"github.com/gridform/gridform/runtime/internal/hotrod/wire"
)

const (
	// users has one of each default role, named after it, and "nobody", who has none.
	users    = "admin deployer application observer monitor nobody"
	password = "s3cret-of-all"

	securedServer = `<server><security><security-realms><security-realm name="default">
		<properties-realm><user-properties plain-text="true"/></properties-realm>
		</security-realm></security-realms></security><endpoints socket-binding="default" security-realm="default"/></server>`
	authorized = `<security><authorization/></security>`
)

// secured prepares a server whose realm has the users.
func secured(t *testing.T, container string) *rig {
	r := prepare(t, `<cache-container>`+container+`</cache-container>`+securedServer)
	r.setUsers(users)
	return r
}

// setUsers takes name or name=group.
func (r *rig) setUsers(all string) {
	var passwords, groups string
	for user := range strings.FieldsSeq(all) {
		name, group, own := strings.Cut(user, "=")
		if !own {
			group = name
		}
		passwords, groups = passwords+name+"="+password+"\n", groups+name+"="+group+"\n"
	}
	write(r.t, filepath.Join(r.opts.Root, "conf", "groups.properties"), groups)
	write(r.t, filepath.Join(r.opts.Root, "conf", "users.properties"), passwords)
}

// as makes a REST request. The user "" has no credentials.
func (r *rig) as(user, line, body string) reply {
	if user == "" {
		return r.send(0, line, body)
	}
	return r.send(0, line, body, basic(user))
}

func basic(user string) string {
	return "Authorization: Basic " + base64.StdEncoding.EncodeToString([]byte(user+":"+password))
}

func (r *rig) connect() net.Conn {
	conn, err := net.Dial("tcp", r.Addresses()[0].String())
	check(r.t, err)
	check(r.t, conn.SetDeadline(time.Now().Add(patience)))
	r.t.Cleanup(func() { _ = conn.Close() })
	return conn
}

// rod is a Hot Rod connection.
type rod struct{ *wire.Reader }

func (r *rig) hotRodAs(user string) rod {
	c := rod{wire.NewReader(clientconn.New(r.connect(), nil, clientconn.Limits{}))}
	if user != "" {
		if answer := c.call(wire.Auth, "", wire.Request{Name: "PLAIN", Value: []byte("\x00" + user + "\x00" + password)}); answer != "" {
			r.t.Fatalf("%s cannot log in: %s", user, answer)
		}
	}
	return c
}

// call returns the error of a request, or "". It passes over events.
func (c rod) call(op wire.Op, cache string, q wire.Request) string {
	q.ID, q.Version, q.Op, q.Cache, q.Intelligence = 1, wire.Latest, op, cache, wire.Basic
	_, err := c.Write(q.Append(nil))
	for err == nil && c.Begin() {
		var id uint64
		if id, op, _ = c.ReadStart(); op.IsEvent() { // an error stays with the reader
			err = c.ReadEvent(id, op, new(wire.Event))
			continue
		}
		var p wire.Response
		if err = c.ReadResponse(op, &q.Header, &p); err == nil {
			return p.Message
		}
	}
	return fmt.Sprint("no answer: ", err, c.Err())
}

// memcachedAs returns a function that sends a command of the text protocol, and returns the first line of its answer.
func (r *rig) memcachedAs(user string) func(command string) string {
	conn := clientconn.New(r.connect(), nil, clientconn.Limits{})
	say := func(command string) string {
		if _, err := fmt.Fprintf(conn, "%s\r\n", command); err != nil || !conn.Begin() {
			return "no answer"
		}
		return string(conn.Line(1000))
	}
	if login := user + " " + password; user != "" {
		if answer := say(fmt.Sprintf("set login 0 0 %d\r\n%s", len(login), login)); answer != "STORED" {
			r.t.Fatalf("%s cannot log in: %s", user, answer)
		}
	}
	return say
}
