package rest

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"unicode/utf8"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/runtime/internal/container"
	"github.com/gridform/gridform/runtime/internal/encoding"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/schema"
)

// entryKey returns the key in the path, as the cache stores it.
func (r *request) entryKey(c *node.Cache) ([]byte, error) {
	given, err := encoding.Parse(cmp.Or(r.Header.Get("Key-Content-Type"), textPlain))
	if err != nil {
		return nil, refuse(http.StatusBadRequest, "Key-Content-Type: %v", err)
	}
	if given.Base == octetStream {
		given.Encoding = cmp.Or(given.Encoding, "base64")
	}
	codec, err := r.view.Codec(c, encoding.Types{Key: given, Value: c.Storage.Value})
	if err != nil {
		return nil, fmt.Errorf("the key: %w", err)
	}
	key, err := codec.KeyIn.Apply([]byte(r.key))
	if err != nil {
		return nil, fmt.Errorf("the key: %w", err)
	}
	if len(key) > container.MaxKeySize {
		return nil, refuse(http.StatusRequestURITooLong, "the key is longer than the limit of %d bytes", container.MaxKeySize)
	}
	return key, nil
}

// entryValue returns the body, as the cache stores it. One with no Content-Type is stored as it is.
func (r *request) entryValue(c *node.Cache, limit int64) ([]byte, error) {
	given, err := encoding.Parse(r.Header.Get("Content-Type"))
	if err != nil {
		return nil, err
	}
	convert, err := r.view.Schemas.Converter(given, c.Storage.Value)
	if err != nil {
		return nil, err
	}
	body, err := r.body(limit)
	if err != nil {
		return nil, err
	}
	return convert.Apply(body)
}

// offered are the types that a value of another may be asked for as. Bytes of
// no known type pass as any of them, so none is one that a browser would run.
var offered = []string{
	textPlain, octetStream, appJSON, appXML, encoding.ProtoStream, encoding.JavaObject, encoding.Form,
	"application/x-java-serialized-object", "application/x-jboss-marshalling",
}

// represent returns a stored value in the most wanted type that it can be given in, and that type.
func (r *request) represent(c *node.Cache, value []byte) (string, []byte, error) {
	storage := c.Storage.Value
	var failure error
	for _, accepted := range r.acceptedRanges() {
		for _, want := range candidates(accepted, storage) {
			if want == storage {
				if declared := schema.ValueMediaType.In(c.Definition); baseType(declared) != encoding.JavaObject {
					return cmp.Or(declared, octetStream), value, nil
				}
			}
			body, err := convertValue(r.view.Schemas, value, storage, want)
			if err == nil {
				return want.String(), body, nil
			}
			failure = cmp.Or(failure, err)
		}
	}
	refusal := r.notAcceptable(cmp.Or(storage.Base, octetStream))
	if failure != nil {
		return "", nil, fmt.Errorf("%w\n%s", refusal, failure.Error())
	}
	return "", nil, refusal
}

// candidates returns the types to try for one item of Accept.
func candidates(accepted string, storage encoding.MediaType) []encoding.MediaType {
	switch base := baseType(accepted); {
	case covers(base, storage.Base) && base != storage.Base:
		// The stored bytes come last, so that a value whose schema is gone can still be had.
		if readable := storage.Readable(); readable != storage && covers(base, readable.Base) {
			return []encoding.MediaType{readable, storage}
		}
		return []encoding.MediaType{storage}
	case base == "text/*":
		return []encoding.MediaType{{Base: textPlain}}
	case base == "application/*":
		return []encoding.MediaType{{Base: octetStream}}
	case base == storage.Base || slices.Contains(offered, base):
		if want, err := encoding.Parse(accepted); err == nil {
			return []encoding.MediaType{want}
		}
	}
	return nil
}

func convertValue(schemas *encoding.Schemas, value []byte, storage, want encoding.MediaType) ([]byte, error) {
	if want.Base == appJSON || want.Base == appXML {
		if storage.Base == "" || storage.Base == textPlain || storage.Base == octetStream {
			text, err := convert(schemas, value, storage, encoding.MediaType{Base: textPlain})
			if err != nil {
				return nil, err
			}
			if value, err = asDocument(text, want.Base); err != nil {
				return nil, err
			}
			storage = encoding.MediaType{Base: textPlain}
		} else if storage.Base == encoding.ProtoStream && want.Base == appXML {
			return nil, errNotXML
		}
	}
	return convert(schemas, value, storage, want)
}

// errNotXML lets a browser, which prefers XML to */*, have a value as it is.
var errNotXML = errors.New("the value is not XML")

// asDocument makes a JSON string of text that is not JSON already.
func asDocument(text []byte, base string) ([]byte, error) {
	switch {
	case base == appXML && !bytes.HasPrefix(bytes.TrimSpace(text), []byte("<")):
		return nil, errNotXML
	case base == appJSON && utf8.Valid(text) && !json.Valid(text):
		return json.Marshal(string(text))
	}
	return text, nil
}

func convert(schemas *encoding.Schemas, data []byte, from, to encoding.MediaType) ([]byte, error) {
	converter, err := schemas.Converter(from, to)
	if err != nil {
		return nil, err
	}
	return converter.Apply(data)
}

func (r *request) notAcceptable(offer string) error {
	return refuse(http.StatusNotAcceptable, "this cannot be given as %s; it can as %s", configparse.Quote(r.Header.Get("Accept")), offer)
}
