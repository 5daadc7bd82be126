package assist

import (
	"fmt"
	"strings"
	"testing"

	"github.com/gridform/gridform/templates/lsp/internal/workspace"
)

// BenchmarkAfterAnEdit measures each answer with nothing left over from the one before.
func BenchmarkAfterAnEdit(b *testing.B) {
	for _, caches := range []int{20, 1000} {
		var file strings.Builder
		file.WriteString("caches:\n  base:\n    distributedCacheConfiguration:\n      expiration:\n        lifespan: 5s\n")
		for i := range caches {
			fmt.Fprintf(&file, "  c%d:\n    distributedCache:\n      configuration: base\n      memory:\n        maxCount: %d\n", i, i+1)
		}
		file.WriteString("      own‸ers: 3\n")
		for name, ask := range map[string]func(*workspace.Workspace, *workspace.Buffer, int){
			"diagnostics": func(w *workspace.Workspace, _ *workspace.Buffer, _ int) { w.Diagnostics() },
			"completion":  func(w *workspace.Workspace, b *workspace.Buffer, offset int) { Complete(w, b, offset, true) },
			"hover":       func(w *workspace.Workspace, b *workspace.Buffer, offset int) { Hover(w, b, offset) },
		} {
			b.Run(fmt.Sprintf("%s/%d", name, caches), func(b *testing.B) {
				for b.Loop() {
					ask(open("yaml", file.String()))
				}
			})
		}
	}
}
