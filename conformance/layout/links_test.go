package layout

import (
	"fmt"
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
)

var (
	fencedCode = regexp.MustCompile("(?ms)^ *```.*?\n *```")
	inlineCode = regexp.MustCompile("``.+?``|`[^`\n]+`")
	link       = regexp.MustCompile(`\]\(([^)\s]+)\)`)
	heading    = regexp.MustCompile(`(?m)^#+ +(.+)$`)
	notInSlug  = regexp.MustCompile(`[^\pL\pN_ -]`)
)

// page is what links need of a Markdown file.
type page struct {
	anchors map[string]bool
	links   []string
}

func parsePage(text string) page {
	text = fencedCode.ReplaceAllString(text, "")
	p := page{anchors: map[string]bool{}}
	for _, m := range heading.FindAllStringSubmatch(text, -1) {
		// As on GitHub, which numbers a heading that is repeated.
		slug := strings.ReplaceAll(notInSlug.ReplaceAllString(strings.ToLower(link.ReplaceAllString(m[1], "")), ""), " ", "-")
		anchor := slug
		for n := 1; p.anchors[anchor]; n++ {
			anchor = fmt.Sprint(slug, "-", n)
		}
		p.anchors[anchor] = true
	}
	for _, m := range link.FindAllStringSubmatch(inlineCode.ReplaceAllString(text, ""), -1) {
		if !strings.Contains(m[1], ":") { // or else it is a URL
			p.links = append(p.links, m[1])
		}
	}
	return p
}

func readPages(tree fs.FS) (map[string]page, error) {
	pages, c := map[string]page{}, &checker{tree: tree}
	return pages, fs.WalkDir(tree, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil || name == ".":
			return err
		case entry.IsDir():
			return c.checkFolder(name)
		case path.Ext(name) == ".md":
			text, err := fs.ReadFile(tree, name)
			pages[name] = parsePage(string(text))
			return err
		}
		return nil
	})
}

// brokenLinks returns each relative link that leads to no file, or to no heading in it.
func brokenLinks(t *testing.T, tree fs.FS) (broken []string) {
	t.Helper()
	pages, err := readPages(tree)
	if err != nil || len(pages["README.md"].links) == 0 {
		t.Fatalf("found no README with links: %v", err)
	}
	for name, p := range pages {
		for _, written := range p.links {
			file, anchor, hasAnchor := strings.Cut(written, "#")
			target := name
			if file != "" {
				target = path.Join(path.Dir(name), file)
			}
			if _, err := fs.Stat(tree, target); err != nil || hasAnchor && !pages[target].anchors[anchor] {
				broken = append(broken, name+": "+written)
			}
		}
	}
	slices.Sort(broken)
	return broken
}

func TestEveryLinkLeadsSomewhere(t *testing.T) {
	for _, broken := range brokenLinks(t, os.DirFS("../..")) {
		t.Errorf("%s leads nowhere", broken)
	}
}

func TestPlantedLinksAreCaught(t *testing.T) {
	got := brokenLinks(t, fstest.MapFS{
		"README.md": {Data: []byte("[a](docs/a.md#a-caches-off_heap) [b](docs/a.md#rest-1) [c](docs) [d](https://example.org/#x)\n" +
			"`[e](code.md)` ``[f](`code`.md)`` ![g](gone.png) [`h`](docs/a.md#rest-2) [i](docs/a.md#comment)\n")},
		"docs/a.md": {Data: []byte("# A cache's `OFF_HEAP`\n## REST\n## REST\n```sh\n# comment\n[j](code.md)\n```\n" +
			"[k](#rest) [l](../README.md) [m](README.md) [n](#gone)\n")},
		"docs/node_modules/b.md": {Data: []byte("[o](gone.md)")},
	})
	want := []string{"README.md: docs/a.md#comment", "README.md: docs/a.md#rest-2", "README.md: gone.png", "docs/a.md: #gone", "docs/a.md: README.md"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
