package jdbc

import (
	"context"
	"slices"
	"time"

	"github.com/gridform/gridform/persistence"
)

// These serve segments in a table that does not know them.

func (db database) isAll(segments []int) bool {
	return segments == nil || len(segments) > 0 && len(segments) == db.config.Segments
}

func among(segments []int, segment int) bool {
	_, found := slices.BinarySearch(segments, segment)
	return found || segments == nil
}

func countByScan(ctx context.Context, s persistence.Store, segments []int, now time.Time) (n int, err error) {
	for e, err := range s.Scan(ctx, segments) {
		if err != nil {
			return 0, err
		} else if !e.HasExpired(now) {
			n++
		}
	}
	return n, nil
}

func clearByScan(ctx context.Context, s persistence.Store, segments []int) error {
	var removals []persistence.Change
	for e, err := range s.Scan(ctx, segments) {
		if err != nil {
			return err
		}
		removals = append(removals, persistence.Change{Entry: persistence.Entry{Key: slices.Clone(e.Key), Segment: e.Segment}, Remove: true})
		if len(removals) == statementRows {
			if err := s.Write(ctx, removals); err != nil {
				return err
			}
			removals = nil
		}
	}
	return s.Write(ctx, removals)
}
