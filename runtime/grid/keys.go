package grid

import (
	"cmp"
	"log/slog"
	"path/filepath"
	"time"

	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/runtime/internal/security"
	"github.com/gridform/gridform/runtime/internal/security/keys"
)

// openKeys reads what a grid can use of <server><security>: the credential stores, and the transport's realm.
func openKeys(files *node.Files, log *slog.Logger) (*keys.Set, error) {
	settings := files.Settings.Find("server.security")
	if settings == nil {
		return keys.Open(nil, security.Env{})
	}
	settings, used := settings.Clone(), files.Settings.Find("cache-container.transport").Text("security-realm")
	for realm := range settings.Find("security-realms").All("security-realm") {
		if realm.Text("name") != used {
			realm.Children = nil
		}
	}
	properties := files.Scope().Properties
	dir := cmp.Or(properties["infinispan.server.config.path"], filepath.Dir(settings.Pos.File()))
	return keys.Open(settings, security.Env{Properties: properties, Dir: dir, Now: time.Now, Log: log})
}
