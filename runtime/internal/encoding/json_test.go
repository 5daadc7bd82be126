package encoding

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"
)

func TestJSONAndBytesEqualJavas(t *testing.T) {
	s, vectors := javaVectors(t)
	compared := 0
	for _, v := range vectors {
		got, err := convert(t, s, ProtoStream, JSON, v.data)
		if err != nil || !json.Valid([]byte(got)) {
			t.Errorf("%s %x gives %s, %v", v.class, v.data, got, err)
		}
		if json.Valid([]byte(v.json)) { // ProtoStream garbles a few
			if compared++; got != v.json {
				t.Errorf("%s gives\n%s\nwant\n%s", v.class, got, v.json)
			}
		}
		if slices.Contains([]string{"Short", "Byte", "Character"}, v.class) {
			continue // JSON calls them int32
		}
		if back, err := convert(t, s, JSON, ProtoStream, got); back != v.data || err != nil {
			t.Errorf("%s gives\n%x, %v; want\n%x", got, back, err, v.data)
		}
	}
	if compared < 35 {
		t.Errorf("only %d were compared", compared)
	}
}

func TestSpellingsOfOneKeyGiveTheSameBytes(t *testing.T) {
	s, _ := javaVectors(t)
	for _, spellings := range [][]string{
		{`{"_type":"shop.Point","x":1,"y":2}`, ` {"y":"2", "x":1, "_type":"shop.Point"}`},
		{`{"_type":"shop.Index","counts":{"a":1,"b":2}}`, `{"_type":"shop.Index","last":null,"counts":{"b":2,"a":1}}`},
		{`{"_type":"shop.Shape","colour":"GREEN","data":"/w=="}`, `{"_type":"shop.Shape","data":[-1],"colour":1}`},
		{`{"_type":"string","_value":"k"}`, `{"_value":"k","_type":"string"}`, `"k"`},
		{`{"_type":"uint32","_value":4294967295}`, `{"_type":"uint32","_value":-1}`},
	} {
		want, err := convert(t, s, JSON, ProtoStream, spellings[0])
		check(t, err)
		for _, other := range spellings[1:] {
			if got, err := convert(t, s, JSON, ProtoStream, other); got != want {
				t.Errorf("%s gives %x, %v; want %x", other, got, err, want)
			}
		}
	}
}

const treeSchema = `/** @TypeId(7) */ message T { T child = 1; repeated sint32 n = 2; oneof pick { bool a = 3; bool b = 4; } E e = 5; } enum E { X = 1; }`

func TestWhatOtherProtobufLibrariesWrite(t *testing.T) {
	s := compiled(t, "t.proto", treeSchema)
	for data, want := range map[string]string{
		"\x98\x01\x07\x8a\x01\x06\x12\x02\x01\x04\x10\x06":         `{"_type":"T","n":[-1,2,3]}`, // packed, and not
		"\x8a\x01\x02\x18\x01\x82\x01\x01T":                        `{"_type":"T","a":true}`,     // the type comes last
		"\x98\x01\x07\x8a\x01\x04\x78\x01\x28\x09":                 `{"_type":"T","e":9}`,        // a later schema's field and value
		"\x98\x01\x07\x8a\x01\x08\x0a\x02\x18\x01\x0a\x02\x28\x01": `{"_type":"T","child":{"_type":"T","a":true,"e":"X"}}`,
	} {
		if got, err := convert(t, s, ProtoStream, JSON, data); got != want {
			t.Errorf("%x gives %s, %v; want %s", data, got, err, want)
		}
	}
}

func TestFaultsAreNamed(t *testing.T) {
	s := compiled(t, "t.proto", treeSchema)
	nested := func(depth int) string {
		return `{"_type":"T"` + strings.Repeat(`,"child":{"a":true`, depth-1) + strings.Repeat("}", depth)
	}
	for text, want := range map[string]string{
		`{"a":true}`:                          `"_type" names`,
		`{"_type":"U"}`:                       `no registered schema has the type "U"`,
		`{"_type":"T","nope":1}`:              `T has no field "nope"`,
		`{"_type":"T","child":{"n":[1.5]}}`:   `in T.n, "1.5" is not of the type sint32`,
		`{"_type":"T","n":[2147483648]}`:      "not of the type sint32",
		`{"_type":"T","a":true,"b":true}`:     "T.pick takes only one",
		`{"_type":"T","e":"Y"}`:               `E has no value "Y"`,
		`{"_type":"T","child":{"_type":"E"}}`: "must be T",
		`{"_type":"T","child":{"_type":[]}}`:  "must be T",
		`{"_type":"int32"}`:                   "is missing",
		`{"_type":"T"} x`:                     "not JSON",
		nested(maxDepth + 1):                  "limit of 100",
	} {
		_, err := convert(t, s, JSON, ProtoStream, text)
		wantError(t, err, want)
	}
	deepest, err := convert(t, s, JSON, ProtoStream, nested(maxDepth))
	check(t, err)
	_, err = convert(t, s, ProtoStream, JSON, deepest)
	check(t, err)
	e, _, _ := s.openEnvelope([]byte(deepest))
	e.payload.data = wrap(1, e.payload.data)
	for data, want := range map[string]string{
		"hello":                            "not a ProtoStream WrappedMessage",
		"\x4a\x01a\x4a\x01b":               "not a ProtoStream WrappedMessage",
		"\x98\x01\x08\x8a\x01\x00":         "@TypeId 8",
		"\x98\x01\x07\x90\x01\x00":         "whether T is an enum",
		"\x98\x01\x07\x8a\x01\x02\x08\x01": "in T.child, it was not written as the type message",
		"\xe8\x01\x07\xd8\x01\xff\xff\xff\xff\x0f\xf2\x01\x00": "not a ProtoStream WrappedMessage", // a size with no elements
		string(e.encode()): "limit of 100",
	} {
		_, err := convert(t, s, ProtoStream, JSON, data)
		wantError(t, err, want)
	}
}

func FuzzToJSON(f *testing.F) {
	s, vectors := javaVectors(f)
	for _, v := range vectors {
		f.Add([]byte(v.data))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if text, err := s.toJSON(data); err == nil && !json.Valid(text) {
			t.Fatalf("%x gives %s", data, text)
		}
	})
}

// Whatever is accepted is stored, so it must be readable, and the same each time.
func FuzzFromJSON(f *testing.F) {
	s, vectors := javaVectors(f)
	for _, v := range vectors {
		f.Add([]byte(v.json))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		data, err := s.fromJSON(text)
		if err != nil {
			return
		}
		if again, _ := s.fromJSON(text); string(again) != string(data) {
			t.Fatalf("%s gives %x and then %x", text, data, again)
		}
		if _, err := s.toJSON(data); err != nil {
			t.Fatalf("%s gives %x: %v", text, data, err)
		}
	})
}

func BenchmarkMessage(b *testing.B) {
	s, vectors := javaVectors(b)
	v := vectors[slices.IndexFunc(vectors, func(v vector) bool { return v.class == "Shape" })]
	run := func(c Converter, data []byte) func(*testing.B) {
		return func(b *testing.B) {
			for b.Loop() {
				_, err := c(data)
				check(b, err)
			}
		}
	}
	b.Run("toJSON", run(s.toJSON, []byte(v.data)))
	b.Run("fromJSON", run(s.fromJSON, []byte(v.json)))
}
