//go:build linux

package main

import (
	"fmt"
	"net"
	"os"
	"os/user"
	"path/filepath"
	"strconv"
)

// A product is a kind of server, with the protocol in which it is asked.
type product struct {
	name    string
	program program
	speaks  protocol
	// flags make it listen on a port of loopback, and keep its files in dir.
	flags func(dir, port string) ([]string, error)
}

// gridform is a lone node with a local cache. memory has attributes for that cache's <memory>.
func gridform(speaks protocol, memory string) product {
	return product{"gridform", gridformServer, speaks, func(dir, port string) ([]string, error) {
		path := filepath.Join(dir, "infinispan.xml")
		text := fmt.Appendf(nil, `<infinispan><cache-container><local-cache name=%q>
			<encoding><key media-type="text/plain"/><value media-type="application/octet-stream"/></encoding><memory %s/>
		</local-cache></cache-container>
		<server><endpoints><hotrod-connector/><rest-connector/><memcached-connector cache=%[1]q/></endpoints></server></infinispan>`, cacheName, memory)
		return []string{"serve", "-s", dir, "-c", path, "-b", "127.0.0.1", "-p", port}, os.WriteFile(path, text, 0o600)
	}}
}

func memcached() product {
	return product{"memcached", "memcached", memcachedText, func(_, port string) ([]string, error) {
		self, err := user.Current() // as root it must be told whom to run as
		if err != nil {
			return nil, err
		}
		return []string{"-l", "127.0.0.1", "-p", port, "-U", "0", "-t", "1", "-m", "4096", "-u", self.Username}, nil
	}}
}

func redis() product {
	return product{"Redis", "redis-server", resp, func(dir, port string) ([]string, error) {
		return []string{"--bind", "127.0.0.1", "--port", port, "--dir", dir, "--save", "", "--logfile", "/dev/stderr"}, nil
	}}
}

// A server is a running product.
type server struct {
	*process
	speaks protocol
	port   int
}

// serve starts a product on some cores, and returns when it has answered a write.
func (r *rig) serve(cores string, p product) (*server, error) {
	dir, err := os.MkdirTemp(r.dir, "server")
	if err != nil {
		return nil, err
	}
	s := &server{speaks: p.speaks}
	if s.port, err = freePort(); err != nil {
		return nil, err
	}
	flags, err := p.flags(dir, strconv.Itoa(s.port))
	if err != nil {
		return nil, err
	}
	if s.process, err = r.start(cores, p.program, flags...); err != nil {
		return nil, err
	}
	var g *generator
	if err := s.await("its port to open", func() bool { g, err = connect(s, 1); return err == nil }); err != nil {
		return nil, err
	}
	defer g.close()
	_, err = g.run(eachKey(s.speaks.put(valueSize), 1), 1, forever)
	return s, err
}

func freePort() (int, error) {
	probe, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return 0, err
	}
	return probe.Addr().(*net.TCPAddr).Port, probe.Close()
}
