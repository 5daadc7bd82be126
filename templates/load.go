package templates

import (
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/schema"
)

// FileSystem is where configuration is read from. A *watch.Snapshot is one.
type FileSystem interface {
	configparse.FileReader
	// ReadDir returns the sorted names of a directory's files, hidden ones left out.
	ReadDir(path string) ([]string, error)
}

// Inputs name a configuration and what its placeholders may use.
type Inputs struct {
	// Paths are files and directories. Later ones overlay earlier ones, as do
	// a directory's files in the order of their names.
	Paths []string
	// Built are caches and templates from Go builders. They count as one more file.
	Built []*schema.Node
	// PropertyFiles overrule Scope.Properties, and Overrides overrule both.
	PropertyFiles []string
	Overrides     map[string]string
	Scope         configparse.Scope
	// Target, if set, is the Infinispan version that must be able to read the files.
	Target schema.Version
}

// Files is a configuration as it was written, and what it comes to.
type Files struct {
	Config *Config
	// Settings is the <infinispan> element without its caches and templates.
	Settings *schema.Node
	Caches   []*schema.Node
	// Scope holds the properties that were read.
	Scope configparse.Scope
}

// Load reads, overlays and resolves the inputs, and reports all their problems.
// The result is nil if one could not be read, since whatever is said of the
// rest might then be wrong.
func Load(fsys FileSystem, in Inputs) (*Files, configparse.Diagnostics) {
	l := &loader{fsys: fsys, scope: in.Scope, target: in.Target}
	l.properties(in)
	for _, path := range in.Paths {
		for _, doc := range l.path(path) {
			l.overlay(doc.Root)
		}
	}
	if len(in.Built) > 0 {
		container := &schema.Node{Name: "cache-container", Children: in.Built}
		root, diags := configparse.Check(&schema.Node{Name: schema.Language().Name, Children: []*schema.Node{container}})
		l.diags = append(l.diags, diags...)
		l.overlay(root)
	}
	if l.incomplete {
		return nil, l.diags.Sorted()
	}
	files := split(l.root, l.scope)
	decls := make([]Declaration, len(files.Caches))
	for i, n := range files.Caches {
		decls[i].Node = n
	}
	config, diags := NewResolver(l.scope).Resolve(files.Settings, decls)
	files.Config = config
	return files, slices.Concat(l.diags, diags, files.advice()).Sorted()
}

// split parts a checked <infinispan> element, which it takes over and which may be nil.
func split(root *schema.Node, scope configparse.Scope) *Files {
	if root == nil {
		root = &schema.Node{Name: schema.Language().Name, Decl: schema.Language()}
	}
	files := &Files{Settings: root, Caches: configparse.Caches(root), Scope: scope}
	container := root.Ensure("cache-container", schema.Position{})
	container.Children = slices.DeleteFunc(container.Children, (*schema.Node).IsCache)
	addServerDefaults(root)
	return files
}

type loader struct {
	fsys       FileSystem
	scope      configparse.Scope
	target     schema.Version
	diags      configparse.Diagnostics
	root       *schema.Node
	incomplete bool
}

func (l *loader) overlay(root *schema.Node) {
	if l.root != nil {
		var diags configparse.Diagnostics
		root, diags = configparse.Overlay(l.root, root)
		l.diags = append(l.diags, diags...)
	}
	l.root = root
}

func (l *loader) fail(path, code, format string, args ...any) *configparse.Diagnostic {
	l.incomplete = true
	return l.diags.Add(configparse.Error, code, schema.Position{Source: &schema.Source{Name: path}}, format, args...)
}

func (l *loader) read(path string) ([]byte, bool) {
	data, err := l.fsys.ReadFile(path, configparse.MaxFileSize)
	if err != nil {
		l.fail(path, "unreadable", "cannot read the file: %v", configparse.Cause(err))
	}
	return data, err == nil
}

// ReadScope returns the scope of the inputs, with their properties read.
func ReadScope(fsys FileSystem, in Inputs) (configparse.Scope, configparse.Diagnostics) {
	l := &loader{fsys: fsys, scope: in.Scope}
	l.properties(in)
	return l.scope, l.diags
}

func (l *loader) properties(in Inputs) {
	all := map[string]string{}
	maps.Copy(all, in.Scope.Properties)
	for _, path := range in.PropertyFiles {
		if data, ok := l.read(path); ok {
			properties, diags := configparse.ParseProperties(path, data)
			maps.Copy(all, properties)
			l.diags = append(l.diags, diags...)
		}
	}
	maps.Copy(all, in.Overrides)
	l.scope.Properties = all
}

func (l *loader) parse(path string) (*configparse.Document, configparse.Diagnostics) {
	data, ok := l.read(path)
	if !ok {
		return nil, nil
	}
	return configparse.Parse(path, data, configparse.Options{Files: l.fsys, Scope: l.scope, Target: l.target})
}

func (l *loader) path(path string) []*configparse.Document {
	files := []string{filepath.Clean(path)}
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		files = l.list(path)
	}
	docs, diags := make([]*configparse.Document, len(files)), make([]configparse.Diagnostics, len(files))
	included := map[string]bool{}
	for i, file := range files {
		if docs[i], diags[i] = l.parse(file); docs[i] != nil {
			for _, path := range docs[i].Includes {
				included[path] = true
			}
		}
	}
	var kept []*configparse.Document
	for i, doc := range docs {
		// An included file counts once, where it is included. Files in a cycle must still be heard.
		if included[files[i]] && !hasCycle(diags[i]) {
			continue
		}
		if l.diags = append(l.diags, diags[i]...); doc == nil {
			l.incomplete = true
		} else {
			kept = append(kept, doc)
		}
	}
	return kept
}

func hasCycle(diags configparse.Diagnostics) bool {
	return slices.ContainsFunc(diags, func(d configparse.Diagnostic) bool { return d.Code == "include-cycle" })
}

func (l *loader) list(dir string) []string {
	names, err := l.fsys.ReadDir(dir)
	if err != nil {
		l.fail(dir, "unreadable", "cannot read the directory: %v", configparse.Cause(err))
		return nil
	}
	var files []string
	for _, name := range names {
		if configparse.FormatOf(name) != "" {
			files = append(files, filepath.Join(dir, name))
		}
	}
	if len(files) == 0 {
		l.fail(dir, "empty", "the directory has no configuration file").WithHint("files named *.xml, *.json, *.yaml and *.yml are read")
	}
	return files
}
