package workspace

import (
	"bytes"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/templates/watch"
)

// A file is not always a configuration alone: it may be a part of the one that
// the user named, or be included by another file.

// maxSearched is how many XML files of one directory are searched for includes.
const maxSearched = 1000

// IncludeNamespace is that of XInclude.
const IncludeNamespace = "http://www.w3.org/2001/XInclude"

// configurations returns the paths of each configuration that b is in.
func (w *Workspace) configurations(b *Buffer) [][]string {
	if w.isProperties(b) {
		return nil
	}
	named := map[string]bool{}
	for _, path := range w.namedFiles() {
		named[identify(path)] = true
	}
	roots := w.roots(b)
	if named[b.identity] || slices.ContainsFunc(roots, func(path string) bool { return named[identify(path)] }) {
		return [][]string{w.opts.Inputs.Paths}
	}
	return slices.Collect(slices.Chunk(roots, 1))
}

// namedFiles returns the files that the user named, themselves or by their directory.
func (w *Workspace) namedFiles() []string {
	var files []string
	for _, path := range w.opts.Inputs.Paths {
		names, err := w.ReadDir(path)
		if err != nil {
			files = append(files, path)
		}
		for _, name := range names {
			if configparse.FormatOf(name) != "" {
				files = append(files, filepath.Join(path, name))
			}
		}
	}
	return files
}

// roots returns the outermost files that include b, or else b's own path.
func (w *Workspace) roots(b *Buffer) []string {
	var includers, roots []string
	for _, path := range w.candidates(b) {
		if slices.Contains(w.included(path), b.identity) {
			includers = append(includers, path)
		}
	}
	for _, path := range includers {
		identity := identify(path)
		if !slices.ContainsFunc(includers, func(other string) bool { return slices.Contains(w.included(other), identity) }) {
			roots = append(roots, path)
		}
	}
	if len(roots) == 0 {
		return []string{b.Path}
	}
	return roots
}

// candidates returns the files that might include b: those that are named, open, beside it or above it.
func (w *Workspace) candidates(b *Buffer) []string {
	if b.Format != configparse.XML || !filepath.IsAbs(b.Path) {
		return nil
	}
	paths := slices.DeleteFunc(w.namedFiles(), func(path string) bool { return configparse.FormatOf(path) != configparse.XML })
	var open []string
	for _, other := range w.buffers {
		if strings.Contains(other.Content, IncludeNamespace) {
			open = append(open, other.Path)
		}
	}
	slices.Sort(open)
	paths = append(paths, open...)
	for dir, levels := filepath.Dir(b.Path), 0; levels < 2 || w.inFolder(dir); dir, levels = filepath.Dir(dir), levels+1 {
		if paths = append(paths, w.including.get(dir, func() []string { return search(dir) })...); dir == filepath.Dir(dir) {
			break
		}
	}
	seen := map[string]bool{}
	return slices.DeleteFunc(paths, func(path string) bool {
		identity := identify(path)
		repeated := seen[identity]
		seen[identity] = true
		return repeated
	})
}

func (w *Workspace) inFolder(dir string) bool {
	return slices.ContainsFunc(w.opts.Folders, func(folder string) bool {
		rel, err := filepath.Rel(folder, dir)
		return err == nil && filepath.IsLocal(rel)
	})
}

// search returns the files of a directory that mention XInclude. What cannot be read includes nothing.
func search(dir string) []string {
	names, _ := watch.NewSnapshot().ReadDir(dir)
	names = slices.DeleteFunc(names, func(name string) bool { return configparse.FormatOf(name) != configparse.XML })
	var found []string
	for _, name := range names[:min(len(names), maxSearched)] {
		path := filepath.Join(dir, name)
		if data, _ := watch.NewSnapshot().ReadFile(path, configparse.MaxFileSize); bytes.Contains(data, []byte(IncludeNamespace)) {
			found = append(found, path)
		}
	}
	return found
}

// included returns the identities of all that a file includes. A slip of the keyboard in it does not lose them.
func (w *Workspace) included(path string) []string {
	return w.includes.get(path, func() []string {
		var identities []string
		if doc := w.files(func(b *Buffer) string { return b.mended().Text }).parse(path); doc != nil {
			for _, included := range doc.Includes {
				identities = append(identities, identify(included))
			}
		}
		return identities
	})
}

// parse returns a file as it is written, or nil. Validation reports its problems.
func (o overlay) parse(path string) *configparse.Document {
	data, _ := o.ReadFile(path, configparse.MaxFileSize)
	doc, _ := configparse.Parse(path, data, configparse.Options{Files: o, Scope: o.Scope(), KeepOldForms: true})
	return doc
}
