package encoding

import (
	"maps"
	"slices"
	"strings"
	"testing"
)

func TestSchemasAsInfinispanTakesThem(t *testing.T) {
	for _, text := range []string{
		`message A { required string s = 1; }`,
		`syntax = "proto2"; option indexed_by_default = false; message A { string s = 1 [(my.option) = 1]; }`,
		`syntax = "proto3"; message A { required int32 a_b = 1 [default = 3]; int32 aB = 2; } enum E { ONE = 1; }`,
		`import "message-wrapping.proto"; message A { optional org.infinispan.protostream.WrappedMessage w = 1; }`,
		`import "org/infinispan/protostream/types/java/common-java-types.proto"; message A { org.infinispan.protostream.commons.UUID u = 1; }`,
		`import "google/protobuf/timestamp.proto"; import public "any.proto"; message A { google.protobuf.Timestamp t = 1; google.protobuf.Any a = 2; }`,
		"\ufeff/** @Indexed */ message A { /** @Field(store = Store.YES) */ optional group G = 1 { optional int32 i = 2; } }",
	} {
		if s := compiled(t, "a.proto", text); s.Find("A") == nil {
			t.Errorf("%s defines no A", text)
		}
	}
	for _, schema := range builtins().List() {
		if schema.Errors != "" {
			t.Error(schema.Errors)
		}
	}
}

func TestBadSchemasReportTheirLines(t *testing.T) {
	for text, want := range map[string]string{
		"message B {\n int32 a = ;\n}":                              "b.proto:2:12: syntax error",
		"message B {\n\n Missing a = 1;\n}":                         "b.proto:3:2: field B.a: unknown type Missing",
		"message B {\n int32 a = 1;\n int32 b = 1;\n}":              "b.proto:3:12: message B: fields a and b both have the same tag 1",
		"\nimport \"c.proto\";":                                     `b.proto:2:1: the imported schema "c.proto" is not registered`,
		`import "b.proto";`:                                         "b.proto:1:1: the imports go in a circle",
		"\nmessage A {}":                                            "b.proto:2:1: A is already defined in a.proto",
		"// @TypeId(70000)\nmessage B {}":                           "b.proto:2:1: the @TypeId 70000 is already that of A",
		"/** @TypeId(-1) */\nenum B { X = 0; }":                     `b.proto:2:1: the @TypeId is "-1"`,
		"/* @TypeId(1005) */ message B {}":                          "commons.UUID",
		strings.Repeat("message B {", 40) + strings.Repeat("}", 40): "depth",
	} {
		s := (*Schemas)(nil).With(sources("a.proto", "/** @TypeId(70000) */ message A {}", "b.proto", text))
		if b, _ := s.Schema("b.proto"); !strings.Contains(b.Errors, want) || !slices.Equal(s.Types(), []string{"A"}) {
			t.Errorf("%s has the errors %q, want %q; the types are %v", text, b.Errors, want, s.Types())
		}
	}
}

func TestImportsInAnyOrder(t *testing.T) {
	a, b, c := []string{"a.proto", `import "b.proto"; message A { B b = 1; }`}, []string{"b.proto", `message B { int32 x = 1; }`}, []string{"c.proto", "message C {}"}
	s := (*Schemas)(nil).With(sources(slices.Concat(a, c)...))
	if keys := slices.Sorted(maps.Keys(s.Metadata())); !slices.Equal(keys, []string{".errors", "a.proto", "a.proto.errors", "c.proto"}) || s.Metadata()[".errors"] != "a.proto" {
		t.Errorf("the metadata is %v", s.Metadata())
	}
	whole := s.With(sources(slices.Concat(a, c, b)...))
	if len(whole.Metadata()) != 3 || whole.Find("A") == nil || s.Find("A") != nil || whole.Find("C") != s.Find("C") {
		t.Errorf("the types are %v, and were %v; C must not be compiled again", whole.Types(), s.Types())
	}
	b[1] = `message B { int32 renamed = 1; }`
	_, err := convert(t, whole.With(sources(slices.Concat(a, c, b)...)), JSON, ProtoStream, `{"_type":"A","b":{"renamed":1}}`)
	check(t, err)
	if types := whole.With(sources(slices.Concat(a, c)...)).Types(); !slices.Equal(types, []string{"C"}) {
		t.Errorf("without b.proto the types are %v", types)
	}
}

// Nodes come to one state by different steps, and must agree on it.
func FuzzCompile(f *testing.F) {
	f.Add(`import "b.proto"; message A { map<string, B> m = 1; }`, "// @TypeId(9)\nmessage B { oneof o { int32 i = 1; } }")
	f.Add(`syntax = "proto3"; package p; enum E { X = 0; }`, `package p; import "a.proto"; message E {}`)
	f.Fuzz(func(t *testing.T, a, b string) {
		both := sources("a.proto", a, "b.proto", b)
		fresh, stepwise := (*Schemas)(nil).With(both), (*Schemas)(nil).With(both[1:]).With(both)
		if !maps.Equal(fresh.Metadata(), stepwise.Metadata()) {
			t.Fatalf("%v differs from %v", fresh.Metadata(), stepwise.Metadata())
		}
	})
}
