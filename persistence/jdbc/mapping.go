package jdbc

import (
	"cmp"
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"strings"

	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/gridform/gridform/persistence/internal/sqldb"
)

// row has the text of each of a source's columns, and arguments what a driver takes for each.
type (
	row       []sql.Null[string]
	arguments []any
)

// mapping lays keys and values over a source's columns, by one set of schemas.
type mapping struct {
	*source
	key, value shape
	upsert     []sqldb.Statement
}

// messageName returns the full name of the message that an attribute of <schema> names, or "".
func (s *rowStore) messageName(attribute string) string {
	settings := s.config.Element.Find("schema")
	if settings.Text(attribute) == "" {
		return ""
	}
	return strings.TrimPrefix(settings.Text("package")+"."+settings.Text(attribute), ".")
}

func (s *rowStore) checkSchema() error {
	for _, side := range [][2]string{{"key-message-name", s.config.KeyType}, {"message-name", s.config.ValueType}} {
		named := s.messageName(side[0]) != ""
		if (named || isWrapped(side[1])) && s.protobuf == nil {
			return errors.New("the store needs Protobuf schemas, and this node has none")
		}
	}
	if s.config.Element.Get("schema.embedded-key").Bool() && s.messageName("message-name") == "" {
		return errors.New("embedded-key needs a message-name")
	}
	return nil
}

// mappingOf makes the mapping anew when the source or the schemas have changed.
func (s *rowStore) mappingOf(src *source) (*mapping, error) {
	var schemas Protobuf
	if s.protobuf != nil {
		schemas = s.protobuf()
	}
	if m := s.latest.Load(); m != nil && m.source == src && m.key.schemas == schemas {
		return m, nil
	}
	m := &mapping{
		source: src,
		key:    shape{schemas: schemas, mediaType: s.config.KeyType, columns: src.columns},
		value:  shape{schemas: schemas, mediaType: s.config.ValueType, columns: src.columns},
	}
	lost, err := m.lay(s.messageName("key-message-name"), s.messageName("message-name"), s.config.Element.Get("schema.embedded-key").Bool())
	if err == nil && !s.readOnly {
		filled := slices.Concat(src.key, m.value.places())
		slices.Sort(filled)
		m.upsert, err = src.upsert(slices.Compact(filled))
	}
	if err != nil {
		return nil, err
	}
	if before := s.latest.Swap(m); lost != nil && !s.readOnly && (before == nil || before.value.message != m.value.message) {
		s.config.Log.Warn("these fields have no column, so the store does not keep them", "message", m.value.message.FullName(), "fields", strings.Join(lost, ", "))
	}
	return m, nil
}

// lay returns the value's fields that have no column.
func (m *mapping) lay(keyName, valueName string, embedded bool) (lost []string, err error) {
	var others []int
	for i, column := range m.columns {
		if !slices.Contains(m.source.key, i) && m.place(column.Name) == i {
			others = append(others, i)
		}
	}
	if lost, err = m.key.lay(m.source, keyName, "key-message-name", m.source.key); err != nil {
		return nil, err
	}
	if places := slices.Sorted(slices.Values(m.key.places())); lost != nil || !slices.Equal(places, m.source.key) {
		return nil, fmt.Errorf("%s must have a field for each of the key's columns, %s, and no other", keyName, strings.Join(m.names(m.source.key), ", "))
	}
	if lost, err = m.value.lay(m.source, valueName, "message-name", others); err != nil {
		return nil, err
	}
	for _, i := range m.source.key {
		if has := slices.Contains(m.value.places(), i); has && !embedded {
			return nil, fmt.Errorf("%s has a field for the key's column %s; set embedded-key", valueName, m.columns[i].Name)
		} else if !has && embedded {
			return nil, fmt.Errorf("embedded-key is set, and %s has no field for the key's column %s", valueName, m.columns[i].Name)
		}
	}
	return lost, nil
}

// lay gives the shape the message of a name or, with none, the one column that it may have.
func (sh *shape) lay(src *source, name, attribute string, own []int) (lost []string, err error) {
	if name != "" {
		if sh.message = sh.schemas.Find(name); sh.message == nil {
			return nil, fmt.Errorf("no registered schema has the message %s", name)
		}
	}
	message, isMessage := sh.message.(protoreflect.MessageDescriptor)
	if !isMessage {
		if len(own) != 1 {
			return nil, fmt.Errorf("there are %d columns, %q, where one is needed unless <schema> has a %s that names a message", len(own), src.names(own), attribute)
		}
		sh.cells = []cell{{place: own[0]}}
		return nil, nil
	}
	w := fieldWalk{source: src}
	err = w.walk(message, nil)
	sh.cells = w.cells
	return w.lost, err
}

// fieldWalk matches fields with columns by name. Those of a nested message count as its parent's.
type fieldWalk struct {
	*source
	cells   []cell
	lost    []string
	visited int
}

func (w *fieldWalk) walk(message protoreflect.MessageDescriptor, path []protoreflect.FieldDescriptor) error {
	const mostFields = 10_000
	for i := range message.Fields().Len() {
		field := message.Fields().Get(i)
		path, place := append(slices.Clip(path), field), w.place(string(field.Name()))
		recursive := slices.ContainsFunc(path, func(f protoreflect.FieldDescriptor) bool { return f.ContainingMessage() == field.Message() })
		repeated := field.Cardinality() == protoreflect.Repeated
		var err error
		switch w.visited++; {
		case w.visited > mostFields:
			err = fmt.Errorf("%s has more than the limit of %d fields, with those of its messages", path[0].Parent().FullName(), mostFields)
		case repeated && place >= 0:
			err = fmt.Errorf("the field %s is repeated, which a column cannot hold", field.FullName())
		case repeated || recursive:
			w.lost = append(w.lost, string(field.Name()))
		case field.Message() != nil:
			err = w.walk(field.Message(), path)
		case place < 0 && field.Cardinality() == protoreflect.Required:
			err = fmt.Errorf("the required field %s has no column", field.FullName())
		case place < 0:
			w.lost = append(w.lost, string(field.Name()))
		case slices.ContainsFunc(w.cells, func(c cell) bool { return c.place == place }):
			err = fmt.Errorf("the column %s matches two fields, of which one is %s", w.columns[place].Name, field.FullName())
		default:
			w.cells = append(w.cells, cell{place, path})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// argumentsOf returns the columns of a key and, unless it is nil, of a value.
func (m *mapping) argumentsOf(key []byte, value *[]byte) (arguments, error) {
	args, err := m.key.toArguments(key)
	if err != nil {
		return nil, fmt.Errorf("the key: %w", err)
	}
	if i := slices.IndexFunc(m.source.key, func(i int) bool { return args[i] == nil }); i >= 0 {
		return nil, fmt.Errorf("the key has nothing for the column %s", m.columns[m.source.key[i]].Name)
	}
	if value == nil {
		return args, nil
	}
	own, err := m.value.toArguments(*value)
	for i, arg := range own {
		if column := m.columns[i]; args[i] == nil {
			args[i] = arg
		} else if arg != nil && column.Format(arg) != column.Format(args[i]) {
			err = cmp.Or(err, fmt.Errorf("its %s differs from the key's", column.Name))
		}
	}
	if err != nil {
		return nil, fmt.Errorf("the value: %w", err)
	}
	return args, nil
}
