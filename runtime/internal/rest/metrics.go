package rest

import (
	"io"
	"net/http"
	"time"

	"github.com/prometheus/common/expfmt"

	"github.com/gridform/gridform/runtime/internal/metrics"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/runtime/internal/security"
)

// scrapeTime is how long a client may take to read the metrics, since it keeps another from its turn.
const scrapeTime = time.Minute

func (h *Handler) metrics(r *request) error {
	opened, end := false, func() {}
	scrape := metrics.Scrape{View: r.view, Format: expfmt.NegotiateAccept(r.Header, expfmt.DefaultOpenMetricsAcceptedFormats()...)}
	if !h.opts.OpenMetrics {
		scrape.Shows = func(c *node.Cache) bool { return r.client.Granted(r.view.Policy, c.Rule).Has(security.Monitor) }
	}
	scrape.Open = func() (out io.Writer) {
		opened, out = true, r.w
		_ = http.NewResponseController(r.w).SetWriteDeadline(time.Now().Add(scrapeTime)) // if it is closed, Write says so
		if r.w.Header().Set("Content-Type", string(scrape.Format)); r.compresses() {
			r.w.Header().Set("Content-Encoding", "gzip")
			out, end = r.compressor.open(r.w)
		}
		return out
	}
	err := h.opts.Monitor.Metrics.Write(r.Context(), scrape)
	if err != nil && opened {
		panic(http.ErrAbortHandler) // so that a part is not taken for the whole
	}
	end()
	return err
}
