package jdbc

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/gridform/gridform/persistence"
	"github.com/gridform/gridform/persistence/internal/sqldb"
	"github.com/gridform/gridform/schema"
)

func (d *Databases) specOf(c persistence.Config) (spec sqldb.Spec, err error) {
	pool, simple, source := c.Element.Find("connection-pool"), c.Element.Find("simple-connection"), c.Element.Find("data-source")
	switch own := cmp.Or(pool, simple); {
	case source != nil:
		spec, err = d.source("jndi-name", source.Text("jndi-url"))
	case own == nil:
		err = errors.New("the store needs a connection-pool, a simple-connection or a data-source")
	default:
		spec = sqldb.Spec{URL: own.Text("connection-url"), User: own.Text("username"), Password: own.Text("password"), Unpooled: pool == nil}
		if path := pool.Text("properties-file"); path != "" {
			if err = d.applyFile(&spec, path, c); err != nil {
				err = fmt.Errorf("the properties-file %s: %w", path, err)
			}
		}
	}
	spec.Dir = c.Dir
	return spec, err
}

// source returns the data source whose attribute has a value.
func (d *Databases) source(attribute, value string) (sqldb.Spec, error) {
	var known []string
	for source := range d.opts.Sources.All("data-source") {
		if known = append(known, source.Text(attribute)); source.Text(attribute) == value {
			return d.specOfSource(source)
		}
	}
	if known == nil {
		return sqldb.Spec{}, fmt.Errorf("there is no data source %q: this node's files have none under <server>", value)
	}
	return sqldb.Spec{}, fmt.Errorf("no data source has the %s %q; there are %q", attribute, value, known)
}

func (d *Databases) specOfSource(source *schema.Node) (spec sqldb.Spec, err error) {
	factory := source.Find("connection-factory")
	spec = sqldb.Spec{
		URL: factory.Text("url"), User: factory.Text("username"), Password: factory.Text("password"), Properties: map[string]string{},
		Isolation: source.Get("connection-factory.transaction-isolation").Text, InitSQL: factory.Text("new-connection-sql"),
		MaxSize:  int(source.Get("connection-pool.max-size").Int()),
		Wait:     source.Get("connection-pool.blocking-timeout").Duration(),
		IdleTime: source.Get("connection-pool.idle-removal").Duration(),
	}
	for property := range factory.All("connection-property") {
		spec.Properties[property.Text("name")] = strings.TrimSpace(property.Text(schema.TextAttr))
	}
	if factory.Find("credential-reference") == nil {
		return spec, nil
	}
	if d.opts.Secret == nil {
		err = errors.New("it takes its password from a credential store, and there is none")
	} else {
		spec.Password, err = d.opts.Secret(factory, "password")
	}
	if err != nil {
		return spec, fmt.Errorf("the data source %q: %w", source.Text("name"), err)
	}
	return spec, nil
}

// applyFile takes the settings of Agroal, which is Infinispan's pool. They overrule the element's.
func (d *Databases) applyFile(spec *sqldb.Spec, path string, c persistence.Config) error {
	if d.opts.ReadProperties == nil {
		return errors.New("this node reads no such files")
	}
	properties, err := d.opts.ReadProperties(path)
	if err != nil {
		return err
	}
	var idle []string
	used := false
	for _, key := range slices.Sorted(maps.Keys(properties)) {
		if name, ours := strings.CutPrefix(key, "org.infinispan.agroal."); ours {
			honoured, err := applyProperty(spec, name, properties[key])
			if err != nil {
				return fmt.Errorf("%s %w", key, err)
			} else if used = true; !honoured {
				idle = append(idle, name)
			}
		}
	}
	if !used {
		return errors.New("it has no property that starts with org.infinispan.agroal")
	} else if idle != nil {
		c.Log.Info("these properties of a connection pool have no effect", "file", path, "properties", strings.Join(idle, ", "))
	}
	return nil
}

func applyProperty(spec *sqldb.Spec, name, value string) (honoured bool, err error) {
	texts := map[string]*string{
		"jdbcUrl": &spec.URL, "principal": &spec.User, "credential": &spec.Password, "jdbcTransactionIsolation": &spec.Isolation, "initialSQL": &spec.InitSQL,
	}
	durations := map[string]*time.Duration{"acquisitionTimeout": &spec.Wait, "reapTimeout": &spec.IdleTime}
	stem, suffix, _ := strings.Cut(name, "_")
	unit := map[string]time.Duration{"ms": time.Millisecond, "s": time.Second, "m": time.Minute}[suffix]
	number, notNumber := strconv.ParseUint(strings.TrimSpace(value), 10, 24)
	switch {
	case texts[name] != nil:
		*texts[name] = value
	case name == "jdbcProperties":
		spec.Properties = map[string]string{}
		for pair := range strings.FieldsFuncSeq(value, func(r rune) bool { return r == ';' }) {
			key, value, assigned := strings.Cut(pair, "=")
			if spec.Properties[strings.TrimSpace(key)] = value; !assigned {
				return false, errors.New("must be like name=value;name=value")
			}
		}
	case name != "maxSize" && durations[stem] == nil:
		return false, nil
	case name != "maxSize" && unit == 0:
		return false, errors.New("must have its unit after its name: _ms, _s or _m")
	case notNumber != nil:
		return false, fmt.Errorf("must be a whole number below %d", 1<<24)
	case name == "maxSize":
		spec.MaxSize = int(number)
	default:
		*durations[stem] = time.Duration(number) * unit
	}
	return true, nil
}
