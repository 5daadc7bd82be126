package rest

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/runtime/internal/container"
)

const (
	javaObject  = "application/x-java-object"
	protostream = "application/x-protostream"
)

// baseType returns a media type without its parameters.
func baseType(mediaType string) string {
	base, _, _ := strings.Cut(mediaType, ";")
	return strings.ToLower(strings.TrimSpace(base))
}

// parameterOf is by hand because mime refuses Java type names such as [B.
func parameterOf(mediaType, name string) string {
	for param := range strings.SplitSeq(mediaType, ";") {
		if key, value, ok := strings.Cut(param, "="); ok && strings.EqualFold(strings.TrimSpace(key), name) {
			return strings.Trim(value, ` "'`)
		}
	}
	return ""
}

// accepted returns the base types of the Accept header, the most wanted first.
func (r *request) accepted() []string {
	header := strings.Join(r.Header.Values("Accept"), ",")
	if strings.TrimSpace(header) == "" {
		return []string{"*/*"}
	}
	quality := func(item string) float64 {
		q, err := strconv.ParseFloat(parameterOf(item, "q"), 64)
		if err != nil {
			return 1
		}
		return q
	}
	const mostTypes = 64
	items := slices.DeleteFunc(strings.SplitN(header, ",", mostTypes), func(item string) bool { return quality(item) <= 0 })
	slices.SortStableFunc(items, func(a, b string) int { return cmp.Compare(quality(b), quality(a)) })
	for i, item := range items {
		items[i] = baseType(item)
	}
	return items
}

// covers reports whether an accepted type, which may have wildcards, takes in a base type.
func covers(accepted, base string) bool {
	return accepted == base || accepted == "*/*" || strings.HasSuffix(accepted, "/*") && strings.HasPrefix(base, accepted[:len(accepted)-1])
}

func (r *request) notAcceptable(offer string) error {
	return refuse(http.StatusNotAcceptable, "this cannot be given as %s; it can as %s", configparse.Quote(r.Header.Get("Accept")), offer)
}

// represent picks the type in which to answer with a value that is stored as
// storage, which may be "". Bytes are kept as their writer sent them, so a type
// is offered if they are of it.
func (r *request) represent(value []byte, storage string) (string, []byte, error) {
	natural := cmp.Or(storage, octetStream)
	if base := baseType(storage); base == javaObject || base == protostream {
		if natural = octetStream; utf8.Valid(value) {
			natural = textPlain
		}
	}
	for _, accepted := range r.accepted() {
		switch {
		case covers(accepted, baseType(natural)):
			return natural, value, nil
		case accepted == baseType(storage), accepted == octetStream, accepted == javaObject,
			accepted == appJSON && json.Valid(value),
			accepted == appXML && bytes.HasPrefix(bytes.TrimSpace(value), []byte("<")):
			return accepted, value, nil
		case covers(accepted, textPlain):
			return textPlain, value, nil
		case accepted == appJSON && utf8.Valid(value):
			quoted, err := json.Marshal(string(value))
			return accepted, quoted, err
		}
	}
	return "", nil, r.notAcceptable(natural)
}

// entryKey returns the key's bytes: those of the path, unless Key-Content-Type says that they are encoded.
func (r *request) entryKey() ([]byte, error) {
	key, mediaType := []byte(r.key), r.Header.Get("Key-Content-Type")
	encoding := strings.ToLower(parameterOf(mediaType, "encoding"))
	switch base := baseType(mediaType); {
	case base == javaObject && parameterOf(mediaType, "type") == "Bytes":
		encoding = "hex"
	case base == octetStream && encoding == "":
		encoding = "base64"
	}
	var err error
	switch encoding {
	case "":
	case "hex":
		key, err = hex.DecodeString(strings.TrimPrefix(strings.ToLower(r.key), "0x"))
	case "base64":
		key, err = base64.RawStdEncoding.DecodeString(strings.TrimRight(urlSafe.Replace(r.key), "="))
	default:
		return nil, refuse(http.StatusBadRequest, "the encoding of Key-Content-Type is %s, and must be hex or base64", configparse.Quote(encoding))
	}
	if err != nil {
		return nil, refuse(http.StatusBadRequest, "Key-Content-Type says that the key is %s, and it is not: %v", encoding, err)
	}
	if len(key) > container.MaxKeySize {
		return nil, refuse(http.StatusRequestURITooLong, "the key is longer than the limit of %d bytes", container.MaxKeySize)
	}
	return key, nil
}

var urlSafe = strings.NewReplacer("-", "+", "_", "/")

// configFormat returns the format in which the client wants a configuration, and its media type.
func (r *request) configFormat() (configparse.Format, string, error) {
	for _, accepted := range r.accepted() {
		for _, offered := range []string{appJSON, appXML, appYAML, "text/xml", "text/yaml", "application/x-yaml"} {
			if covers(accepted, offered) {
				return formatOf(offered), offered, nil
			}
		}
	}
	return "", "", r.notAcceptable(appJSON + ", " + appXML + " or " + appYAML)
}

func formatOf(mediaType string) configparse.Format {
	for _, format := range []configparse.Format{configparse.JSON, configparse.XML, configparse.YAML} {
		if strings.HasSuffix(baseType(mediaType), string(format)) {
			return format
		}
	}
	return ""
}
