package configparse

import (
	"errors"
	"io/fs"
	"net/url"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/gridform/gridform/schema"
)

// expandIncludes replaces each xi:include below n with the root of its file.
func (p *parser) expandIncludes(n *schema.Node, depth int) {
	if !slices.ContainsFunc(n.Children, isInclude) {
		for _, c := range n.Children {
			p.expandIncludes(c, depth+1)
		}
		return
	}
	var children []*schema.Node
	for _, c := range n.Children {
		if isInclude(c) {
			children = append(children, p.include(c, depth+1)...)
		} else {
			p.expandIncludes(c, depth+1)
			children = append(children, c)
		}
	}
	n.Children = children
}

func isInclude(n *schema.Node) bool { return n.Name == "include" && n.Namespace == includeNamespace }

// include returns the elements that take the place of n.
func (p *parser) include(n *schema.Node, depth int) []*schema.Node {
	if p.opts.Files == nil {
		p.errorf("include-forbidden", n.Pos, "a configuration that is sent over an API cannot include files").
			WithHint("put the included settings in the configuration itself")
		return nil
	}
	path, ok := p.includePath(n)
	if !ok || !p.mayInclude(n, path) {
		return nil
	}
	p.includes = append(p.includes, path)
	data, err := p.opts.Files.ReadFile(path, MaxFileSize)
	if fallback := n.Find("fallback"); fallback != nil && errors.Is(err, fs.ErrNotExist) {
		p.expandIncludes(fallback, depth)
		return fallback.Children
	}
	if err != nil {
		p.errorf("include-unreadable", n.Pos, "cannot include %s: %v", path, Cause(err)).
			WithHint("the path is relative to the file that includes it")
		return nil
	}
	if p.bytes += len(data); p.bytes > maxTotalSize {
		p.exceed(n.Pos, "the included files are together larger than the limit of %d MiB", maxTotalSize>>20)
		return nil
	}
	src := newSource(path, data, n.Pos, &p.diags)
	if src == nil {
		return nil
	}
	if strings.TrimSpace(src.Text) != "" && Detect(src.Text, "") != XML {
		p.errorf("include-invalid", n.Pos, "cannot include %s: it is not XML", path).
			WithHint("give JSON and YAML files to serve as overlays, with -c")
		return nil
	}
	root := p.readXML(src, depth)
	switch {
	case root == nil:
		return nil
	case isInclude(root):
		return p.include(root, depth)
	}
	root.Comments = append(n.Comments, root.Comments...)
	return []*schema.Node{root}
}

// Cause returns what went wrong with a file, without the path that err repeats.
func Cause(err error) error {
	if pathError, ok := errors.AsType[*fs.PathError](err); ok {
		return pathError.Err
	}
	return err
}

// A single letter is a Windows drive.
var urlScheme = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9+.-]+:`)

func (p *parser) includePath(n *schema.Node) (string, bool) {
	for _, a := range n.Attrs {
		if a.Name != "href" && (a.Name != "parse" || a.Value != "xml") {
			p.errorf("include-invalid", a.Pos, "an include cannot have %s", Quote(a.Name)).
				WithHint("only whole XML files are included, by href")
			return "", false
		}
	}
	href := n.Attr("href")
	if href == nil || strings.TrimSpace(href.Value) == "" {
		p.errorf("include-invalid", n.Pos, "the include has no href")
		return "", false
	}
	path, ok := p.opts.Scope.resolve(href, &p.diags)
	if !ok {
		return "", false
	}
	if rest, isFile := strings.CutPrefix(path, "file:"); isFile {
		path = strings.TrimPrefix(rest, "//localhost")
		if strings.HasPrefix(path, "///") {
			path = path[2:]
		}
	}
	if urlScheme.MatchString(path) || strings.HasPrefix(path, "//") || strings.HasPrefix(path, `\\`) {
		p.errorf("include-remote", href.Pos, "cannot include %s: only local files are included", Quote(path)).
			WithHint("copy the file next to this one, and give its relative path")
		return "", false
	}
	if unescaped, err := url.PathUnescape(path); err == nil {
		path = unescaped
	}
	if path = filepath.FromSlash(strings.TrimSpace(path)); !filepath.IsAbs(path) {
		path = filepath.Join(filepath.Dir(n.Pos.File()), path)
	}
	return filepath.Clean(path), true
}

func (p *parser) mayInclude(n *schema.Node, path string) bool {
	chain := []string{path}
	for src := n.Pos.Source; src != nil; src = src.IncludedAt.Source {
		chain = slices.Insert(chain, 0, src.Name)
		if filepath.Clean(src.Name) == path {
			p.errorf("include-cycle", n.Pos, "files include each other: %s", strings.Join(chain, " -> "))
			return false
		}
	}
	switch {
	case p.exhausted:
	case len(chain)-1 > maxIncludeDepth:
		p.exceed(n.Pos, "includes are nested deeper than the limit of %d files", maxIncludeDepth)
	case len(p.includes) == maxIncludes:
		p.exceed(n.Pos, "there are more than the limit of %d includes", maxIncludes)
	}
	return !p.exhausted
}
