package encoding

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"net/url"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/ianaindex"

	"github.com/gridform/gridform/configparse"
)

// layer is one wrapping of a type's bytes, such as its charset.
type layer struct{ decode, encode Converter }

// layers returns what lies between a type's bytes and its kind, the outermost
// first. Unless all is set, that is only hex or base64.
func (s *Schemas) layers(m MediaType, all bool) (layers []layer, err error) {
	switch {
	case m.Encoding == "base64":
		layers = append(layers, layer{fromBase64, toBase64})
	case m.Encoding == "hex", m.isJavaBytes():
		layers = append(layers, layer{fromHex, toHex})
	}
	if !all {
		return layers, nil
	}
	if m.Base == Form {
		layers = append(layers, layer{fromForm, toForm})
	}
	if k := m.kind(); m.Charset != "" && (k == text || k == document || k == wrapped && m.Base == JavaObject) {
		l, err := charset(m.Charset)
		if err != nil {
			return nil, err
		}
		layers = append(layers, l)
	}
	switch {
	case m.Base == JavaObject && m.kind() == wrapped:
		layers = append(layers, layer{javaScalar(m.Class).wrapText, s.toText})
	case m.Base == ProtoStream && m.Unwrapped:
		layers = append(layers, s.bareMessage(m.Class))
	}
	return layers, nil
}

func charset(name string) (layer, error) {
	set, err := ianaindex.IANA.Encoding(name)
	if err != nil || set == nil {
		return layer{}, fmt.Errorf("the charset %s is not known", configparse.Quote(name))
	}
	decode := func(data []byte) ([]byte, error) {
		decoded, err := set.NewDecoder().Bytes(data)
		// A decoder replaces what it cannot read, and two keys would then become one.
		if err == nil && bytes.ContainsRune(decoded, utf8.RuneError) {
			if again, _ := set.NewEncoder().Bytes(decoded); !bytes.Equal(again, data) {
				return nil, fmt.Errorf("it is not %s text", name)
			}
		}
		return decoded, err
	}
	encode := func(data []byte) ([]byte, error) {
		if !utf8.Valid(data) {
			return nil, errNotUTF8
		}
		encoded, err := set.NewEncoder().Bytes(data)
		if err != nil {
			return nil, fmt.Errorf("it has a character that %s lacks", name)
		}
		return encoded, nil
	}
	return layer{decode, encode}, nil
}

var errNotUTF8 = errors.New("it is not UTF-8 text")

func fromHex(data []byte) ([]byte, error) {
	if len(data) >= 2 && data[0] == '0' && data[1]|0x20 == 'x' {
		data = data[2:]
	}
	decoded, err := hex.AppendDecode([]byte{}, data)
	if err != nil {
		return nil, fmt.Errorf("it is not hex: %w", err)
	}
	return decoded, nil
}

func toHex(data []byte) ([]byte, error) {
	if len(data) == 0 {
		return data, nil
	}
	return hex.AppendEncode([]byte("0x"), data), nil
}

// fromBase64 takes both alphabets, since a key comes in a URL, with or without padding.
func fromBase64(data []byte) ([]byte, error) {
	alphabet := base64.RawStdEncoding
	if bytes.ContainsAny(data, "-_") {
		alphabet = base64.RawURLEncoding
	}
	decoded, err := alphabet.AppendDecode([]byte{}, bytes.TrimRight(data, "=\r\n"))
	if err != nil {
		return nil, fmt.Errorf("it is not base64: %w", err)
	}
	return decoded, nil
}

func toBase64(data []byte) ([]byte, error) {
	return base64.StdEncoding.AppendEncode([]byte{}, data), nil
}

// fromForm leaves alone what no encoder can have written, since curl -d calls any body a form.
func fromForm(data []byte) ([]byte, error) {
	decoded, err := url.QueryUnescape(string(data))
	if encoded := err == nil && !bytes.ContainsFunc(data, func(r rune) bool { return r <= ' ' || r > '~' || strings.ContainsRune(`"<>{}[]`, r) }); encoded {
		return []byte(decoded), nil
	}
	return data, nil
}

func toForm(data []byte) ([]byte, error) { return []byte(url.QueryEscape(string(data))), nil }

func checkJSON(data []byte) ([]byte, error) {
	switch {
	case !utf8.Valid(data):
		return nil, errNotUTF8
	case len(data) == 0 || json.Valid(data):
		return data, nil
	}
	return nil, fmt.Errorf("it is not JSON: %w", json.Unmarshal(data, new(json.RawMessage)))
}

// toXML leaves a document as it is, and makes an element of any other text.
func toXML(data []byte) ([]byte, error) {
	if !utf8.Valid(data) {
		return nil, errNotUTF8
	}
	if bytes.HasPrefix(bytes.TrimSpace(data), []byte("<")) {
		decoder := xml.NewDecoder(bytes.NewReader(data))
		decoder.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
		var err error
		for err == nil {
			_, err = decoder.Token()
		}
		if errors.Is(err, io.EOF) {
			return data, nil
		}
	}
	var escaped strings.Builder
	_ = xml.EscapeText(&escaped, data) // a Builder does not fail
	return []byte("<string>" + escaped.String() + "</string>"), nil
}
