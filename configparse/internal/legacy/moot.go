package legacy

import (
	"strconv"
	"strings"

	"github.com/gridform/gridform/schema"
)

// dropMoot removes from a translated cache what did nothing beside another
// setting. Infinispan 6 took such pairs, and today's rules refuse them.
func (t *translator) dropMoot(cache *schema.Node) {
	lifespan, maxIdle := attrAt(cache, "expiration.lifespan"), attrAt(cache, "expiration.max-idle")
	if number(lifespan) > 0 && number(maxIdle) >= number(lifespan) {
		t.lose("maxIdle", "it is not below the lifespan, so entries expire before it applies", maxIdle.Pos)
		maxIdle.Value = "-1"
	}
	if stores := cache.Find("persistence"); stores != nil {
		for _, store := range stores.Children {
			if says(store, "purge", "true") && says(store, "preload", "true") {
				t.drop(store, "preload", "the store is purged first")
			}
		}
	}
	for backup := range cache.Find("backups").All("backup") {
		if backup.Attr("strategy") != nil && !says(backup, "strategy", "ASYNC") {
			continue
		}
		if says(backup, "failure-policy", "FAIL") {
			t.drop(backup, "failure-policy", "no write waits for an ASYNC backup")
		}
		if says(backup, "two-phase-commit", "true") {
			t.drop(backup, "two-phase-commit", "no commit waits for an ASYNC backup")
		}
	}
}

// number is zero for anything but a plain integer, a placeholder included.
func number(a *schema.Attr) int64 {
	if a == nil {
		return 0
	}
	n, _ := strconv.ParseInt(strings.TrimSpace(a.Value), 10, 64)
	return n
}

func says(n *schema.Node, name, value string) bool {
	return strings.EqualFold(strings.TrimSpace(n.Text(name)), value)
}
