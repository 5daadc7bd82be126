//go:build linux

package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"time"
)

const (
	idleCount  = 10_000
	launchTime = "ms to the first write"
	idleMemory = "idle resident MB"
)

func launch() scenario {
	measure := func(p *process) (figures, error) {
		took := time.Since(p.began)
		resident, err := p.restingMemory()
		return figures{launchTime: took.Seconds() * 1000, idleMemory: resident / 1e6}, err
	}
	return scenario{
		name: "launch",
		work: "gridform serve with a new data directory answers over Hot Rod, and an embedded Infinispan cache manager in its own process; each has one local cache and two cores",
		rows: []row{{launchTime, "Infinispan", atMost(1.0 / 15)}, {idleMemory, "Infinispan", target{}}, {idleMemory, "", atMost(50)}},
		contenders: []contender{
			{"gridform", gridformServer, afresh(func(r *rig) (figures, error) {
				s, err := r.serve(r.bothCores, gridform(hotRod, ""))
				if err != nil {
					return nil, err
				}
				return measure(s.process)
			})},
			{"Infinispan", javaMember, afresh(func(r *rig) (figures, error) {
				m, err := r.embed(infinispanLibrary(), 0)
				if err != nil {
					return nil, err
				}
				if _, err := m.ask("load", 1); err != nil {
					return nil, err
				}
				return measure(m.process)
			})},
		},
	}
}

// A greeting makes one request on a new connection. It reads the entry that serve wrote.
type greeting func(net.Conn) error

func (p protocol) greet(c net.Conn) error {
	get := p.get(valueSize)
	if _, err := io.WriteString(c, get.request.text); err != nil {
		return err
	}
	got := make([]byte, len(get.reply.text))
	for due := []byte(get.reply.text); len(due) > 0; {
		n, err := c.Read(got)
		if err != nil {
			return err
		}
		if due, err = match(due, got[:n]); err != nil {
			return err
		}
	}
	return nil
}

func greetOverREST(c net.Conn) error {
	if _, err := fmt.Fprintf(c, "GET /rest/v2/caches/%s/%s HTTP/1.1\r\nHost: localhost\r\n\r\n", cacheName, blankKey); err != nil {
		return err
	}
	response, err := http.ReadResponse(bufio.NewReader(c), nil)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return errors.New("a wrong answer: " + response.Status)
	}
	_, err = io.Copy(io.Discard, response.Body)
	return err
}

func idleConnections() scenario {
	s := scenario{name: "connections", work: "10,000 connections stay open after one read each; the kernel's memory for their sockets is not counted"}
	greetings := []greeting{protocol(hotRod).greet, protocol(memcachedText).greet, greetOverREST}
	for _, name := range []string{"Hot Rod", "memcached", "REST"} {
		s.rows = append(s.rows, row{name + ": resident KB a connection", "", atMost(20)})
	}
	s.contenders = []contender{{"gridform", gridformServer, func(r *rig) (round, error) {
		return func() (_ figures, err error) {
			f := figures{}
			for i, greet := range greetings {
				if f[s.rows[i].figure], err = r.connectionCost(greet); err != nil {
					return nil, err
				}
			}
			return f, nil
		}, nil
	}}}
	return s
}

// connectionCost is in kilobytes.
func (r *rig) connectionCost(greet greeting) (float64, error) {
	var open []net.Conn
	defer func(others int) {
		r.stopFrom(others) // the server first, so that this side's ports are not left in TIME_WAIT
		for _, c := range open {
			_ = c.Close() // it has been answered
		}
	}(len(r.running))
	s, idle, err := r.serveIdle(gridform(hotRod, ""))
	if err != nil {
		return 0, err
	}
	for range idleCount {
		c, err := net.Dial("tcp", fmt.Sprint("127.0.0.1:", s.port))
		if err != nil {
			return 0, err
		}
		open = append(open, c)
		if err := errors.Join(c.SetDeadline(time.Now().Add(patience)), greet(c)); err != nil {
			return 0, s.blame(err)
		}
	}
	resident, err := s.restingMemory()
	if err != nil {
		return 0, err
	}
	files, err := os.ReadDir(fmt.Sprintf("/proc/%d/fd", s.pid))
	if err == nil && len(files) < idleCount {
		err = fmt.Errorf("it has closed connections: only %d files are open", len(files))
	}
	return (resident - idle) / idleCount / 1000, err
}
