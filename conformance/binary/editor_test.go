//go:build unix

package binary

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"net/textproto"
	"net/url"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf16"

	_ "github.com/gridform/gridform/templates/lsp" // so that a change in it outdates go test's cached result
)

// editor is a client of the Language Server Protocol. It shares no code with the server, and keeps its texts in UTF-16.
type editor struct {
	home
	in       io.Writer
	messages chan message
	ids      int
	texts    map[string]string // by file name
	versions map[string]int
	shown    map[string]published // by URI
	asked    []string             // the methods of the server's requests
}

type object = map[string]any

type message struct {
	ID                    json.RawMessage
	Method                string
	Params, Result, Error json.RawMessage
}

type position struct {
	Line      int `json:"line"`
	Character int `json:"character"`
}

type span struct {
	Start position `json:"start"`
	End   position `json:"end"`
}

type location struct {
	URI   string
	Range span
}

type textEdit struct {
	Range   span
	NewText string
}

type diagnostic struct {
	Range              span
	Severity           int
	Code, Message      string
	RelatedInformation []struct{ Location location }
}

type published struct {
	URI         string
	Version     int
	Diagnostics []diagnostic
}

// edit starts gridform lsp, and at the end of the test expects it to exit in good order.
func (h home) edit(args ...string) *editor {
	cmd := exec.Command(os.Getenv(binaryVariable), append([]string{"lsp", "--stdio"}, args...)...)
	cmd.Dir, cmd.Stderr = h.dir, h.Output()
	in, err := cmd.StdinPipe()
	h.check(err)
	out, err := cmd.StdoutPipe()
	h.check(err)
	h.check(cmd.Start())
	e := &editor{home: h, in: in, messages: make(chan message, 1000), texts: map[string]string{}, versions: map[string]int{}, shown: map[string]published{}}
	go e.read(bufio.NewReader(out))
	h.Cleanup(func() {
		defer cmd.Process.Kill() //nolint:errcheck // it has exited, unless the test has failed
		e.call("shutdown", nil, new(any))
		e.send(object{"method": "exit"})
		h.check(cmd.Wait())
	})
	e.call("initialize", object{"rootUri": e.uri(""), "capabilities": object{
		"workspace":    object{"didChangeWatchedFiles": object{"dynamicRegistration": true}},
		"textDocument": object{"completion": object{"completionItem": object{"snippetSupport": true}}},
	}}, new(any))
	e.notify("initialized", object{})
	return e
}

func (e *editor) read(r *bufio.Reader) {
	defer close(e.messages)
	for {
		header, err := textproto.NewReader(r).ReadMIMEHeader()
		length, _ := strconv.Atoi(header.Get("Content-Length"))
		body, m := make([]byte, length), message{}
		if _, short := io.ReadFull(r, body); err != nil || short != nil || json.Unmarshal(body, &m) != nil {
			return
		}
		e.messages <- m
	}
}

func (e *editor) send(m object) {
	m["jsonrpc"] = "2.0"
	body, err := json.Marshal(m)
	e.check(err)
	_, err = fmt.Fprintf(e.in, "Content-Length: %d\r\n\r\n%s", len(body), body)
	e.check(err)
}

func (e *editor) notify(method string, params any) {
	e.send(object{"method": method, "params": params})
}

func (e *editor) receive(awaited string) message {
	e.Helper()
	select {
	case m, ok := <-e.messages:
		switch {
		case !ok:
			e.Fatalf("the output ended before %s", awaited)
		case m.Error != nil || m.Method == "window/logMessage":
			e.Fatalf("the server failed: %s%s", m.Error, m.Params)
		case m.Method == "textDocument/publishDiagnostics":
			var p published
			e.check(json.Unmarshal(m.Params, &p))
			e.shown[p.URI] = p
		case m.Method != "" && m.ID != nil:
			e.asked = append(e.asked, m.Method)
			e.send(object{"id": m.ID, "result": nil})
		}
		return m
	case <-time.After(patience):
		e.Fatalf("gave up waiting for %s. It shows %+v", awaited, e.shown)
		return message{}
	}
}

func (e *editor) call(method string, params, result any) {
	e.Helper()
	e.ids++
	e.send(object{"id": e.ids, "method": method, "params": params})
	for {
		if m := e.receive(method); m.Method == "" && string(m.ID) == strconv.Itoa(e.ids) {
			e.check(json.Unmarshal(m.Result, result))
			return
		}
	}
}

func (e *editor) uri(name string) string {
	return (&url.URL{Scheme: "file", Path: e.path(name)}).String()
}

func (e *editor) open(name, text string) {
	e.texts[name], e.versions[name] = text, 1
	e.notify("textDocument/didOpen", object{"textDocument": object{"uri": e.uri(name), "languageId": "", "version": 1, "text": text}})
}

func positionAfter(text string) position {
	return position{strings.Count(text, "\n"), len(utf16.Encode([]rune(text[strings.LastIndex(text, "\n")+1:])))}
}

func offsetOf(text string, p position) int {
	lines := strings.SplitAfter(text, "\n")
	return len(strings.Join(lines[:p.Line], "")) + len(string(utf16.Decode(utf16.Encode([]rune(lines[p.Line]))[:p.Character])))
}

func (s span) in(text string) string { return text[offsetOf(text, s.Start):offsetOf(text, s.End)] }

// apply makes edits that all refer to the present text.
func (e *editor) apply(name string, edits ...textEdit) {
	slices.SortFunc(edits, func(a, b textEdit) int {
		return offsetOf(e.texts[name], b.Range.Start) - offsetOf(e.texts[name], a.Range.Start)
	})
	var changes []object
	for _, edit := range edits {
		text := e.texts[name]
		e.texts[name] = text[:offsetOf(text, edit.Range.Start)] + edit.NewText + text[offsetOf(text, edit.Range.End):]
		changes = append(changes, object{"range": edit.Range, "text": edit.NewText})
	}
	e.versions[name]++
	e.notify("textDocument/didChange", object{"textDocument": object{"uri": e.uri(name), "version": e.versions[name]}, "contentChanges": changes})
}

// retype replaces the last old in a buffer, and returns the place of the ‸ in the new text, or else its end.
func (e *editor) retype(name, old, with string) object {
	e.Helper()
	text := e.texts[name]
	at := strings.LastIndex(text, old)
	if at < 0 {
		e.Fatalf("%s has no %q:\n%s", name, old, text)
	}
	before, after, _ := strings.Cut(with, "‸")
	e.apply(name, textEdit{span{positionAfter(text[:at]), positionAfter(text[:at+len(old)])}, before + after})
	cursor := positionAfter(text[:at] + before)
	return object{"textDocument": object{"uri": e.uri(name)}, "position": cursor, "range": span{cursor, cursor}, "context": object{"diagnostics": []any{}}}
}

// point returns the place of the ‸ in a text that the buffer has.
func (e *editor) point(name, text string) object {
	e.Helper()
	return e.retype(name, strings.Replace(text, "‸", "", 1), text)
}

// problems waits until the file's present version shows exactly these codes.
func (e *editor) problems(name string, codes ...string) []diagnostic {
	e.Helper()
	for {
		p, ok := e.shown[e.uri(name)]
		if ok && p.Version == e.versions[name] && slices.EqualFunc(p.Diagnostics, codes, func(d diagnostic, code string) bool { return d.Code == code }) {
			return p.Diagnostics
		}
		e.receive(fmt.Sprintf("%s to have %q", name, codes))
	}
}

// complete accepts the completion with that label.
func (e *editor) complete(name string, at object, label string) {
	e.Helper()
	var list struct {
		Items []struct {
			Label    string
			TextEdit textEdit
		}
	}
	e.call("textDocument/completion", at, &list)
	for _, item := range list.Items {
		if item.Label == label {
			e.apply(name, item.TextEdit)
			return
		}
	}
	e.Fatalf("%s is not among %+v in\n%s", label, list.Items, e.texts[name])
}

// fix accepts the quick fix whose title starts so.
func (e *editor) fix(name string, at object, title string) {
	e.Helper()
	var actions []struct {
		Title, Kind string
		Edit        struct{ Changes map[string][]textEdit }
	}
	e.call("textDocument/codeAction", at, &actions)
	for _, action := range actions {
		if strings.HasPrefix(action.Title, title) && action.Kind == "quickfix" {
			e.apply(name, action.Edit.Changes[e.uri(name)]...)
			return
		}
	}
	e.Fatalf("%q is not among %+v", title, actions)
}

func (e *editor) wantHover(at object, texts ...string) {
	e.Helper()
	var hover struct{ Contents struct{ Value string } }
	if e.call("textDocument/hover", at, &hover); !hasAll(hover.Contents.Value, texts) {
		e.Errorf("want %q in the hover, got\n%s", texts, hover.Contents.Value)
	}
}

func (e *editor) definition(at object) (l location) {
	e.Helper()
	e.call("textDocument/definition", at, &l)
	return l
}

func (e *editor) wantText(name, text string) {
	e.Helper()
	if !strings.Contains(e.texts[name], text) {
		e.Errorf("want %q in\n%s", text, e.texts[name])
	}
}
