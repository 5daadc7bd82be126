package node

import "testing"

func TestAMaskIsNotTakenForItsSecret(t *testing.T) {
	r := start(t, plain)
	for attributes, setting := range map[string]string{
		`connection-url="jdbc:sqlite:a" password="***"`:         "connection-pool.password",
		`connection-url="jdbc:postgresql://u:***@127.0.0.1/db"`: "connection-pool.connection-url",
		`connection-url="jdbc:sqlite:***" password="a***"`:      "",
	} {
		update := post()
		update.Update = true
		_, err := r.Define(t.Context(), update, r.parse(`<local-cache-configuration name="t"><persistence><table-jdbc-store table-name="t">
			<connection-pool `+attributes+`/></table-jdbc-store></persistence></local-cache-configuration>`))
		if setting == "" {
			r.check(err)
		} else {
			r.wantError(err, ErrInvalid, setting+` of "t" has ***`)
		}
	}
}
