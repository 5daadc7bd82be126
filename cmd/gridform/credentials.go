package main

import (
	"cmp"
	"crypto/md5"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"hash"
	"io"
	"net/http"
	"net/netip"
	"net/url"
	"os"
	"regexp"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"
)

// credentials are how a command and its server prove who they are.
type credentials struct {
	user, password, token string
	ca, cert, key         string
	client                *http.Client // made for the first request
	unattended            bool         // the terminal is not to be asked
}

func (c *credentials) addFlags(cmd *cobra.Command) {
	f := cmd.Flags() // the environment is read later, so that --help shows no secret
	f.StringVar(&c.user, "user", "", "log in with this `name`, or that in GRIDFORM_USER")
	f.StringVar(&c.password, "password", "", "log in with this `password`, or that in GRIDFORM_PASSWORD; a terminal is asked")
	f.StringVar(&c.token, "token", "", "log in with this OAuth2 `token`, or that in GRIDFORM_TOKEN")
	f.StringVar(&c.ca, "ca", "", "trust the certificates in this PEM `file`, or that in GRIDFORM_CA, and not the system's")
	f.StringVar(&c.cert, "cert", "", "show the client certificate in this PEM `file`")
	f.StringVar(&c.key, "key", "", "read the certificate's key from this PEM `file`, if it is not in the same one")
}

// prepare settles the credentials: by the flags, then the server's URL, then the environment.
func (c *credentials) prepare(server *url.URL) error {
	inURL, _ := server.User.Password()
	c.user, c.password = cmp.Or(c.user, server.User.Username()), cmp.Or(c.password, inURL, os.Getenv("GRIDFORM_PASSWORD"))
	if c.user+c.token == "" {
		c.user, c.token = os.Getenv("GRIDFORM_USER"), os.Getenv("GRIDFORM_TOKEN")
	}
	switch {
	case c.user != "" && c.token != "":
		return errors.New("give a user or a token, and not both")
	case c.ca+c.cert != "" && server.Scheme != "https":
		return errors.New("--ca and --cert need a --server that starts with https://")
	case c.key != "" && c.cert == "":
		return errors.New("--key needs --cert")
	}
	transport := &http.Transport{Proxy: http.ProxyFromEnvironment, TLSClientConfig: &tls.Config{}, IdleConnTimeout: requestTime}
	if path := cmp.Or(c.ca, os.Getenv("GRIDFORM_CA")); path != "" {
		text, err := os.ReadFile(path)
		if transport.TLSClientConfig.RootCAs = x509.NewCertPool(); err != nil {
			return failed(err)
		} else if !transport.TLSClientConfig.RootCAs.AppendCertsFromPEM(text) {
			return failed(fmt.Errorf("%s has no PEM certificate", path))
		}
	}
	if c.cert != "" {
		own, err := tls.LoadX509KeyPair(c.cert, cmp.Or(c.key, c.cert))
		if err != nil {
			return failed(fmt.Errorf("cannot use %s: %w", c.cert, err))
		}
		// It is shown even if the server does not name its issuer, as when it trusts just this one.
		transport.TLSClientConfig.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &own, nil }
	}
	// A redirect could take the credentials elsewhere.
	c.client = &http.Client{Transport: transport, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	return nil
}

// authorize gives a request the credentials. A password waits for the challenge that
// a request for probe gets, since the real one may have a body that can be sent only once.
func (c *credentials) authorize(request *http.Request, probe string, do sender) error {
	request.URL.User = nil // or net/http would send it in clear
	interactive := !c.unattended && term.IsTerminal(int(os.Stdin.Fd()))
	if c.token != "" {
		request.Header.Set("Authorization", "Bearer "+c.token)
	} else if c.user != "" || interactive {
		challenges, err := challenges(request, probe, do)
		if err == nil && len(challenges) > 0 {
			err = c.complete(interactive)
		}
		if err == nil && c.user != "" {
			err = c.answer(request, challenges)
		}
		return err
	}
	return nil
}

type sender func(*http.Request) (*http.Response, error)

func challenges(request *http.Request, probe string, do sender) ([]string, error) {
	asking, err := http.NewRequestWithContext(request.Context(), http.MethodGet, probe, http.NoBody)
	if err != nil {
		return nil, err
	}
	asking.URL.User = nil
	response, err := do(asking)
	if err != nil {
		return nil, err
	}
	return response.Header.Values("WWW-Authenticate"), response.Body.Close()
}

// complete asks the terminal for what is missing.
func (c *credentials) complete(interactive bool) error {
	if c.user != "" && c.password != "" {
		return nil
	} else if !interactive {
		return errors.New("there is no password: give --password, or set GRIDFORM_PASSWORD")
	}
	before, err := term.MakeRaw(int(os.Stdin.Fd()))
	if err != nil {
		return err
	}
	terminal := term.NewTerminal(struct {
		io.Reader
		io.Writer
	}{os.Stdin, os.Stderr}, "User: ")
	if c.user == "" {
		c.user, err = terminal.ReadLine()
	}
	if c.password == "" && err == nil {
		c.password, err = terminal.ReadPassword("Password: ")
	}
	if err != nil {
		err = fmt.Errorf("no login was typed: %w", err)
	}
	return errors.Join(err, term.Restore(int(os.Stdin.Fd()), before))
}

// answer uses Basic where it is offered and cannot be overheard, and otherwise Digest.
func (c *credentials) answer(request *http.Request, challenges []string) error {
	address, _ := netip.ParseAddr(request.URL.Hostname()) // the zero address is not a loopback one
	private := request.URL.Scheme == "https" || address.IsLoopback() || request.URL.Hostname() == "localhost"
	// A server that asks for nothing may have taken the certificate for the login, and the user is meant.
	basic, digest := len(challenges) == 0 && c.password != "", ""
	for _, challenge := range challenges {
		scheme, rest, _ := strings.Cut(challenge, " ")
		basic = basic || strings.EqualFold(scheme, "Basic")
		if digest == "" && strings.EqualFold(scheme, "Digest") {
			digest = c.digest(request, rest, rand.Text())
		}
	}
	switch {
	case basic && private:
		request.SetBasicAuth(c.user, c.password)
	case digest != "":
		request.Header.Set("Authorization", digest)
	case len(challenges) == 0:
	case basic:
		return errors.New("the server would have the password in clear: use https://")
	default:
		return errors.New("the server takes no password: give --token or --cert")
	}
	return nil
}

// digest answers a challenge of RFC 7616, or returns "" if it has an unknown algorithm.
func (c *credentials) digest(request *http.Request, challenge, cnonce string) string {
	d, escaped := map[string]string{"algorithm": "MD5"}, regexp.MustCompile(`\\(.)`)
	for _, match := range regexp.MustCompile(`([\w-]+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s,]*))`).FindAllStringSubmatch(challenge, -1) {
		d[strings.ToLower(match[1])] = escaped.ReplaceAllString(match[2], "$1") + match[3]
	}
	newHash := map[string]func() hash.Hash{"MD5": md5.New, "SHA-256": sha256.New}[strings.ToUpper(d["algorithm"])]
	if newHash == nil {
		return ""
	}
	sum := func(parts ...string) string {
		h := newHash()
		h.Write([]byte(strings.Join(parts, ":")))
		return fmt.Sprintf("%x", h.Sum(nil))
	}
	quote := func(s string) string { return `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(s) + `"` }
	uri := request.URL.RequestURI()
	answer := fmt.Sprintf(`Digest username=%s, realm=%s, nonce=%s, uri=%s, algorithm=%s, qop=auth, nc=00000001, cnonce=%q, response=%q`,
		quote(c.user), quote(d["realm"]), quote(d["nonce"]), quote(uri), d["algorithm"], cnonce,
		sum(sum(c.user, d["realm"], c.password), d["nonce"], "00000001", cnonce, "auth", sum(request.Method, uri)))
	if opaque, given := d["opaque"]; given {
		answer += ", opaque=" + quote(opaque)
	}
	return answer
}
