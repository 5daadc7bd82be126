package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"

	"github.com/spf13/cobra"
)

func addCaches(cmd *cobra.Command) func() url.Values {
	names := cmd.Flags().StringArray("cache", nil, "take only the cache of this `name`, with its templates and all schemas; may be repeated")
	counters := cmd.Flags().StringArray("counter", nil, "take only the counter of this `name`, or for * all of them; may be repeated, and go with --cache")
	return func() url.Values { return url.Values{"cache": *names, "counter": *counters} }
}

// untilInterrupted lets a long command tidy up after Ctrl-C.
func untilInterrupted(cmd *cobra.Command) (context.Context, context.CancelFunc) {
	return signal.NotifyContext(cmd.Context(), os.Interrupt, syscall.SIGTERM)
}

func backupCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "backup FILE",
		Short: "Write a running cluster's definitions, schemas, counters and entries to a file",
		Long:  "Write a running cluster's definitions, schemas, counters and entries to a file, or with - to standard output.\nThe file appears, or is replaced, only once it is whole.",
		Args:  cobra.ExactArgs(1),
	}
	server, query := addRemote(cmd), addCaches(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		ctx, stop := untilInterrupted(cmd)
		defer stop()
		response, err := server.open(ctx, http.MethodGet, "/gridform/v1/backup", query(), nil)
		if err != nil {
			return err
		}
		defer response.Body.Close()
		var size int64
		download := func(w io.Writer) error {
			bar := showProgress(cmd, "backing up", inBytes, 0)
			defer bar.end()
			if size, err = io.Copy(w, bar.counting(response.Body)); err != nil {
				return fmt.Errorf("the backup is not whole: %w", err)
			} else if outcome := response.Trailer.Get("Gridform-Outcome"); outcome == "" {
				return errors.New("the server did not confirm that the backup is whole; a proxy on the way must pass HTTP trailers")
			} else if outcome != "whole" {
				return errors.New("the backup is not whole: " + plain(outcome))
			}
			return nil
		}
		if args[0] == "-" {
			return failed(download(cmd.OutOrStdout()))
		}
		if err := writeWhole(args[0], download); err != nil {
			return failed(err)
		}
		return failed(says("wrote %d bytes to %s", size, args[0])(cmd.OutOrStdout()))
	}
	return cmd
}

// writeWhole gives a file its name only once all of it is on the disk.
func writeWhole(path string, write func(io.Writer) error) error {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return fmt.Errorf("%s is not a file; to write to a pipe or a device, give - and redirect it", path)
	}
	draft, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path)+".*")
	if err != nil {
		return err
	}
	if err = write(draft); err == nil {
		err = draft.Sync()
	}
	if err = errors.Join(err, draft.Close()); err == nil {
		err = os.Rename(draft.Name(), path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(draft.Name()))
	}
	return nil
}
