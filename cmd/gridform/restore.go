package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"strings"

	"github.com/spf13/cobra"
)

// restoreReport is a line of the server's reply. The last has Done or Error.
type restoreReport struct {
	Total    int64    `json:"total"`
	Entries  int64    `json:"entries"`
	Expired  int64    `json:"expired"`
	Caches   int      `json:"caches"`
	Counters int      `json:"counters,omitempty"`
	Added    []string `json:"added,omitempty"`
	Kept     []string `json:"kept,omitempty"`
	Done     bool     `json:"done"`
	Error    string   `json:"error,omitempty"`
}

func (r restoreReport) write(w io.Writer) error {
	if len(r.Added) > 0 {
		fmt.Fprintf(w, "added: %s\n", plain(strings.Join(r.Added, ", ")))
	}
	if len(r.Kept) > 0 {
		fmt.Fprintf(w, "kept as the cluster has them, though the backup differs: %s\n", plain(strings.Join(r.Kept, ", ")))
	}
	if r.Counters > 0 {
		fmt.Fprintf(w, "counters restored: %d\n", r.Counters)
	}
	return says("caches: %d, entries restored: %d, expired since the backup: %d", r.Caches, r.Entries, r.Expired)(w)
}

func restoreCommand() *cobra.Command {
	var query func() url.Values
	cmd := remoteCommand("restore FILE", "Bring a backup's definitions, schemas, counters and entries into a running cluster", cobra.ExactArgs(1),
		func(cmd *cobra.Command, server *remote, args []string) (any, func(io.Writer) error, error) {
			in, size := cmd.InOrStdin(), int64(0)
			if args[0] != "-" {
				file, err := os.Open(args[0])
				if err != nil {
					return nil, nil, failed(err)
				}
				defer file.Close()
				if info, err := file.Stat(); err == nil {
					size = info.Size()
				}
				in = file
			}
			bar := showProgress(cmd, "sending", inBytes, size)
			response, err := server.open(cmd.Context(), http.MethodPost, "/gridform/v1/restore", query(), bar.counting(in))
			if bar.end(); err != nil {
				return nil, nil, err
			}
			defer response.Body.Close()
			report, err := followRestore(cmd, response.Body)
			return report, report.write, failed(err)
		})
	query = addCaches(cmd)
	return cmd
}

func followRestore(cmd *cobra.Command, reply io.Reader) (report restoreReport, err error) {
	bar := &entryProgress{cmd: cmd, what: "restoring"}
	defer func() { bar.end() }()
	for lines := json.NewDecoder(reply); !report.Done; bar.update(report.Entries+report.Expired, report.Total) {
		if err = lines.Decode(&report); report.Error != "" {
			err = errors.New(plain(report.Error))
		}
		if err != nil {
			return report, fmt.Errorf("the restore stopped part of the way, and can be run again: %w", err)
		}
	}
	return report, nil
}
