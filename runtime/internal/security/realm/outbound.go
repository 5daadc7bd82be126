package realm

import (
	"cmp"
	"context"
	"crypto/tls"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/gridform/gridform/runtime/internal/security"
	"github.com/gridform/gridform/schema"
)

const (
	// callsAtATime bounds the requests to one server, which a flood of logins must not bring down.
	callsAtATime = 32
	maxAnswer    = 1 << 20
	// longestWait stands in for a timeout that is zero or less.
	longestWait = 10 * time.Minute
)

// outbound is how a source reaches its server.
type outbound struct {
	connect, read time.Duration
	keys          security.Keys
	// realm has the certificates. If it is empty, the machine's authorities are trusted.
	realm string
}

// openOutbound takes the certificates of client-ssl-context, or else of the realm named fallback, if any.
func (r *Realm) openOutbound(n *schema.Node, fallback string) (o outbound, err error) {
	timeout := func(name string) time.Duration { return cmp.Or(max(n.Get(name).Duration(), 0), longestWait) }
	o.connect, o.read = timeout("connection-timeout"), timeout("read-timeout")
	o.keys, o.realm = r.keys, cmp.Or(n.Text("client-ssl-context"), fallback)
	if _, err := o.tlsFor(""); err != nil {
		return o, fmt.Errorf("client-ssl-context: %w", err)
	}
	return o, nil
}

func (o outbound) dial(ctx context.Context, address string, secure bool) (net.Conn, error) {
	dialer := &net.Dialer{Timeout: o.connect}
	if !secure {
		return dialer.DialContext(ctx, "tcp", address)
	}
	host, _, _ := net.SplitHostPort(address) // dialling reports a bad one
	config, err := o.tlsFor(host)
	if err != nil {
		return nil, err
	}
	return (&tls.Dialer{NetDialer: dialer, Config: config}).DialContext(ctx, "tcp", address)
}

// tlsFor is called for each connection, as the trust store may have changed.
func (o outbound) tlsFor(host string) (config *tls.Config, err error) {
	if config = new(tls.Config); o.realm != "" {
		if config, err = o.keys.Client(o.realm); err != nil {
			return nil, err
		}
	}
	config = config.Clone()
	config.ServerName = host
	return config, nil
}

// web calls an authorization server. It takes no proxy from the environment, and follows no redirect.
type web struct{ client http.Client }

func (r *Realm) openWeb(n *schema.Node) (*web, error) {
	var own string // as in Infinispan
	if r.keys.Trust(r.name) != nil {
		own = r.name
	}
	o, err := r.openOutbound(n, own)
	transport := &http.Transport{
		DialContext:     func(ctx context.Context, _, address string) (net.Conn, error) { return o.dial(ctx, address, false) },
		DialTLSContext:  func(ctx context.Context, _, address string) (net.Conn, error) { return o.dial(ctx, address, true) },
		MaxConnsPerHost: callsAtATime, MaxIdleConnsPerHost: renewalsAtATime, IdleConnTimeout: time.Minute, ResponseHeaderTimeout: o.read,
	}
	r.watchers = append(r.watchers, func(ctx context.Context) {
		<-ctx.Done()
		transport.CloseIdleConnections()
	})
	return &web{http.Client{
		Transport: transport, Timeout: o.connect + o.read,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}, err
}

func (w *web) get(ctx context.Context, url string, answer any) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, http.NoBody)
	if err != nil {
		return err
	}
	return w.do(request, answer)
}

func (w *web) do(request *http.Request, answer any) error {
	request.Header.Set("Accept", "application/json")
	response, err := w.client.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("%s answered with status %d", request.URL, response.StatusCode)
	}
	body, err := io.ReadAll(io.LimitReader(response.Body, maxAnswer))
	if err == nil && json.Unmarshal(body, answer) != nil { // whose error may quote a token
		return fmt.Errorf("the answer of %s is not the JSON expected, or is over %d MiB", request.URL, maxAnswer>>20)
	}
	return err
}

func isWebURL(text string) bool {
	u, err := url.Parse(text)
	return err == nil && (u.Scheme == "http" || u.Scheme == "https") && u.Host != "" && u.User == nil
}

func isHTTPS(url string) bool { return strings.HasPrefix(strings.ToLower(url), "https:") }
