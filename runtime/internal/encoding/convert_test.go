package encoding

import (
	"errors"
	"testing"

	"github.com/gridform/gridform/runtime/internal/alloctest"
)

const (
	java       = JavaObject + ";type=java.lang."
	serialized = "application/x-java-serialized-object"
	latin1     = Text + "; charset=iso-8859-1"
)

func TestConversionsGoBothWays(t *testing.T) {
	s, _ := javaVectors(t)
	for _, c := range []struct{ from, data, to, want string }{
		{Text, "é", latin1, "\xe9"},
		{Text, "é", Text + ";charset=UTF-16", "\xfe\xff\x00\xe9"},
		{latin1, "\xe9", ProtoStream, "\x4a\x02é"},
		{latin1, "\"\xe9\"", JSON, `"é"`},
		{OctetStream, "\xff", ProtoStream, "\x52\x01\xff"},
		{OctetStream + ";encoding=hex", "0x01ff", Unknown, "\x01\xff"},
		{OctetStream + ";encoding=base64", "Af8=", ProtoStream, "\x52\x02\x01\xff"},
		{JavaObject + ";type=ByteArray", "0x01", OctetStream, "\x01"},
		{Form, "a+%26", Text, "a &"},
		{Form, "a+b", ProtoStream, "\x4a\x03a b"},
		{java + "Integer", "-1", ProtoStream, "\x28\xff\xff\xff\xff\xff\xff\xff\xff\xff\x01"},
		{java + "Short", "2", ProtoStream, "\xa8\x01\x02"},
		{java + "Double", "1.0E7", ProtoStream, "\x09\x00\x00\x00\x00\xd0\x12\x63\x41"},
		{java + "Long", "7", Text, "7"},
		{java + "Boolean", "true", JSON, "true"},
		{java + "String", "k", Unknown, "\x4a\x01k"}, // as the Java client's key in a cache with no encoding
		{ProtoStream + ";wrapped=false;type=shop.Tag", "\x0a\x01a", JSON, `{"_type":"shop.Tag","name":"a"}`},
		{Text, "<a/>", XML, "<a/>"},
	} {
		if got, err := convert(t, s, c.from, c.to, c.data); got != c.want || err != nil {
			t.Errorf("%q from %s to %s is %q, %v; want %q", c.data, c.from, c.to, got, err, c.want)
		}
		if got, err := convert(t, s, c.to, c.from, c.want); got != c.data || err != nil {
			t.Errorf("%q from %s to %s is %q, %v; want %q", c.want, c.to, c.from, got, err, c.data)
		}
	}
}

func TestBodiesThatCurlCallsFormsStayWhole(t *testing.T) {
	for to, body := range map[string]string{JSON: `{"sum":"1+1"}`, Text: "100%", Text + ";charset=utf-8": "a + b", OctetStream: "a+%26"} {
		if got, err := convert(t, nil, Form, to, body); got != body {
			t.Errorf("%s as %s is %s, %v", body, to, got, err)
		}
	}
}

func TestRefusals(t *testing.T) {
	for _, c := range []struct {
		from, to, data string
		kind           error
		want           string
	}{
		{serialized, JSON, "", ErrUnsupported, "no conversion from " + serialized},
		{"application/x-jboss-marshalling", ProtoStream, "", ErrUnsupported, "no conversion"},
		{XML, JSON, "", ErrUnsupported, "no conversion"},
		{Text + ";charset=klingon", Text, "", ErrUnsupported, "KLINGON"},
		{Text, latin1, "€", ErrMalformed, "ISO-8859-1 lacks"},
		{Text + ";charset=us-ascii", Text, "\xff", ErrMalformed, "not US-ASCII"},
		{Text, ProtoStream, "\xff", ErrMalformed, "not UTF-8"},
		{Text, JSON, "hello", ErrMalformed, "not JSON"},
		{java + "Byte", ProtoStream, "128", ErrMalformed, "not a java.lang.Byte"},
		{OctetStream + ";encoding=hex", Text, "0xz", ErrMalformed, "not hex"},
	} {
		_, err := convert(t, nil, c.from, c.to, c.data)
		if wantError(t, err, c.want); !errors.Is(err, c.kind) {
			t.Errorf("%v is not %v", err, c.kind)
		}
	}
}

func TestTheUsualPathIsFree(t *testing.T) {
	for _, pair := range [][2]MediaType{
		{mediaType(t, "Text/Plain; charset=utf-8"), Stored(Text)},
		{mediaType(t, ProtoStream), Stored(JavaObject)},
		{mediaType(t, serialized), Stored(JavaObject)},
		{mediaType(t, serialized), Stored(OctetStream)},
		{mediaType(t, Form), Stored("")},
		{mediaType(t, latin1), Stored("")},
		{mediaType(t, "*/*"), Stored(ProtoStream)},
	} {
		var c Codec
		var err error
		allocations := alloctest.PerRun(10, func() { c, err = (*Schemas)(nil).Codec(Types{pair[0], pair[0]}, Types{pair[1], pair[1]}) })
		if err != nil || c.KeyIn != nil || c.KeyOut != nil || c.ValueIn != nil || c.ValueOut != nil || allocations > 0 {
			t.Errorf("%v gives %v, %v, with %v allocations", pair, c, err, allocations)
		}
	}
}

func TestTextKeysStayTextInACacheOfDocuments(t *testing.T) {
	text := MediaType{Base: Text}
	for _, storage := range []string{JSON, XML, "image/png"} {
		if c, err := (*Schemas)(nil).Codec(Types{Key: text}, Types{Key: Stored(storage)}); err != nil || c.KeyIn != nil {
			t.Errorf("%s converts keys: %v", storage, err)
		}
	}
}

func FuzzMediaType(f *testing.F) {
	f.Add(latin1, ProtoStream+";wrapped=false;type=shop.Tag", []byte("é"))
	f.Add(java+"Float", `application/octet-stream; encoding="base64"`, []byte("1e3"))
	f.Add(Form, XML+";charset=UTF-16", []byte("%3Ca"))
	s, _ := javaVectors(f)
	f.Fuzz(func(t *testing.T, a, b string, data []byte) {
		from, err := Parse(a)
		if again, _ := Parse(from.String()); err == nil && again != from && len(from.String()) <= maxMediaType {
			t.Fatalf("%q is %#v, and then %#v", a, from, again)
		}
		to, _ := Parse(b)
		if c, err := s.Converter(from, to); err == nil {
			if _, err := c.Apply(data); err != nil && !errors.Is(err, ErrMalformed) {
				t.Fatal(err)
			}
		}
	})
}
