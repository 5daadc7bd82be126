package monitor

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"runtime"
	"time"

	"github.com/prometheus/common/expfmt"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/runtime/internal/cluster"
	"github.com/gridform/gridform/runtime/internal/metrics"
)

// Report returns a tar.gz of what there is to know of a member, by its name or id. It has no entry and no secret.
func (m *Monitor) Report(ctx context.Context, member string) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, reportTime)
	defer cancel()
	for _, live := range m.node.Cluster().Roster().Live() {
		if live.Name != member && live.ID != member {
			continue
		}
		report, err := methodReport.Call(ctx, m.node.Cluster(), live.ID, cluster.None{})
		if err != nil {
			return nil, fmt.Errorf("%w: %s: %s", ErrMember, live.Name, err.Error())
		}
		return report, nil
	}
	return nil, fmt.Errorf("%w: no member that can be reached is named %s", ErrNotFound, configparse.Quote(member))
}

func (m *Monitor) reportHere(ctx context.Context) ([]byte, error) {
	if err := m.node.Ready(); err != nil {
		return nil, err
	}
	var packed bytes.Buffer
	zipped := gzip.NewWriter(&packed)
	archive, now := tar.NewWriter(zipped), time.Now()
	var errs error
	// A report is wanted when something is wrong, so a part that fails leaves its reason and not an error.
	add := func(name string, content []byte, err error) {
		if err != nil {
			name, content = name+".error", []byte(err.Error()+"\n")
		}
		headerErr := archive.WriteHeader(&tar.Header{Name: name, Mode: 0o600, Size: int64(len(content)), ModTime: now})
		_, err = archive.Write(content)
		errs = errors.Join(errs, headerErr, err)
	}
	addJSON := func(name string, v any) {
		content, err := json.MarshalIndent(v, "", "  ")
		add(name, content, err)
	}
	addProfile := func(name string, p Profile) {
		content, err := m.Profile(ctx, p)
		add(name, content, err)
	}

	view, roster := m.node.View(), m.node.Cluster().Roster()
	addJSON("node.json", map[string]any{
		"name": m.node.Name(), "status": m.node.Report(), "go": runtime.Version(), "os": runtime.GOOS, "arch": runtime.GOARCH, "cpus": runtime.GOMAXPROCS(0),
	})
	addJSON("cluster.json", map[string]any{"members": roster.Members, "raft": roster.Raft})
	addJSON("history.json", view.State.History)
	addJSON("properties.json", m.Properties())
	addJSON("memory.json", m.Memory())
	addJSON("connections.json", m.connectionsHere())
	addJSON("loggers.json", m.Logs.Loggers())
	add("settings.xml", configparse.Write(m.Settings.Masked(), configparse.XML), nil)
	add("definitions.xml", configparse.Write(view.Export(), configparse.XML), nil)
	addProfile("goroutines.txt", Profile{Name: "goroutine", Debug: 2})
	addProfile("heap.pprof", Profile{Name: "heap"})
	var text bytes.Buffer
	err := m.Metrics.Write(ctx, metrics.Scrape{View: view, Format: expfmt.NewFormat(expfmt.TypeTextPlain), Open: func() io.Writer { return &text }})
	add("metrics.txt", text.Bytes(), err)

	errs = errors.Join(errs, archive.Close(), zipped.Close())
	return packed.Bytes(), errs
}
