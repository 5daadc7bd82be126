package workspace

import (
	"cmp"
	"net/url"
	"path/filepath"
	"strings"
	"sync"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/templates/lsp/internal/outline"
	"github.com/gridform/gridform/templates/lsp/internal/text"
)

// Buffer is one version of a file, and never changes.
type Buffer struct {
	*text.Text
	URI, Path string
	Version   int32
	Format    configparse.Format
	// Tree returns the outline, which is made when it is first needed.
	Tree func() *outline.Tree

	identity string
	named    configparse.Format
	mended   func() outline.Mended
}

// NewBuffer returns a file that an editor has opened. language is the editor's name for its syntax.
func NewBuffer(uri, language string, version int32, content string) *Buffer {
	path := PathOf(uri)
	named := cmp.Or(configparse.FormatOf(path), configparse.FormatOf("."+language), configparse.YAML)
	return Buffer{URI: uri, Path: path, identity: identify(path), named: named}.Edited(version, text.New(content))
}

// Edited returns another version of the file.
func (b Buffer) Edited(version int32, t *text.Text) *Buffer {
	b.Version, b.Text, b.Format = version, t, b.named
	// A first word says nothing yet of the format.
	if content := strings.TrimPrefix(t.Content, text.BOM); strings.ContainsAny(content, "<{:") {
		b.Format = configparse.Detect(content, configparse.FormatOf(b.Path))
	}
	b.Tree = sync.OnceValue(func() *outline.Tree { return outline.Scan(t, b.Format) })
	b.mended = sync.OnceValue(func() outline.Mended { return b.Tree().Mend() })
	return &b
}

// unsaved returns the bytes to parse. The editor has decoded them, so a mark overrules the encoding that XML declares.
func (b *Buffer) unsaved() string {
	if b.Format == configparse.XML && !strings.HasPrefix(b.Content, text.BOM) {
		return text.BOM + b.Content
	}
	return b.Content
}

// PathOf returns the path of a file's URI. Any other URI, such as that of a new buffer, stands for itself.
func PathOf(uri string) string {
	u, err := url.Parse(uri)
	if err != nil || u.Scheme != "file" {
		return filepath.Clean(uri)
	}
	path := u.Path
	if u.Host != "" && u.Host != "localhost" {
		path = "//" + u.Host + path
	} else if drive := strings.TrimPrefix(path, "/"); filepath.VolumeName(drive) != "" {
		path = drive
	}
	return filepath.Clean(filepath.FromSlash(path))
}

func uriOf(path string) string {
	u := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/")}
	return u.String()
}

// identify returns what is equal for two paths to one file, which need not exist yet.
func identify(path string) string {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		return target
	}
	if dir, err := filepath.EvalSymlinks(filepath.Dir(path)); err == nil {
		return filepath.Join(dir, filepath.Base(path))
	}
	return path
}
