package monitor

import (
	"testing"

	"github.com/gridform/gridform/runtime/internal/wiretest"
)

func TestVersion1OfTheCalls(t *testing.T) {
	wiretest.Call(t, methodSetLevel, "set-log-level", `{"logger":"cluster","level":"DEBUG"}`, `{}`)
	wiretest.Call(t, methodReport, "diagnostic-report", `{}`, `"AAE="`)
	wiretest.Call(t, methodConnections, "connections", `{}`, `[{"id":1,"server-node-name":"n","created":"2026-01-02T03:04:05Z","principal":"ada",
		"local-address":"l","remote-address":"r","protocol-version":"p","ssl-application-protocol":"h2","ssl-cipher-suite":"s","ssl-protocol":"t"}]`)
}
