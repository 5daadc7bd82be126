package storetest

import (
	"context"
	"errors"
	"iter"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"testing"

	"github.com/gridform/gridform/persistence"
)

func inMemory(*testing.T) persistence.Factory { return new(Memory).Open }

func TestMemory(t *testing.T) { Run(t, Options{New: inMemory}) }

func TestMemoryFailsAndRejectsWhenTold(t *testing.T) {
	var m Memory
	r := newRig(t, Options{New: func(*testing.T) persistence.Factory { return m.Open }})
	changes := []persistence.Change{put(r.key(1), r.value(1)), put(r.key(2), r.value(2))}
	fails := func(want error, kept int) {
		t.Helper()
		if err := r.store.Write(t.Context(), changes); !errors.Is(err, want) || len(m.Entries("books")) != kept {
			t.Errorf("got %v and %d entries, want %v and %d", err, len(m.Entries("books")), want, kept)
		}
	}
	down := errors.New("down")
	m.Fail(down)
	fails(down, 0)
	m.Fail(nil)
	m.BeforeWrite(func(context.Context, []persistence.Change) error { return down })
	fails(down, 0)
	m.BeforeWrite(nil)
	m.Reject(func(e persistence.Entry) bool { return string(e.Key) == "key-2" })
	err := r.transactor().WriteAll(t.Context(), changes, func() error { return errors.New("confirm was called") })
	if !errors.Is(err, persistence.ErrRejected) || len(m.Entries("books")) != 0 {
		t.Errorf("WriteAll gives %v, and leaves %v", err, m.Entries("books"))
	}
	fails(persistence.ErrRejected, 1)
	m.Reject(nil)
	fails(nil, 2)
	if got := m.Calls(); got != (Calls{Writes: 5}) {
		t.Errorf("counted %+v", got)
	}
}

// faulty breaks the contract in the way that it is named after.
type faulty struct {
	persistence.Store
	fault  string
	memory *Memory
}

func (f faulty) Load(ctx context.Context, segment int, key []byte) (persistence.Entry, bool, error) {
	e, found, err := f.Store.Load(ctx, segment, key)
	if f.fault == "Metadata" {
		e.Flags = 0
	}
	return e, found, err
}

func (f faulty) Scan(ctx context.Context, segments []int) iter.Seq2[persistence.Entry, error] {
	if f.fault == "Segments" && len(segments) == 0 {
		segments = nil
	}
	return f.Store.Scan(ctx, segments)
}

func (f faulty) WriteAll(ctx context.Context, changes []persistence.Change, confirm func() error) error {
	if f.fault == "AllOrNone" {
		return errors.Join(f.Write(ctx, changes), confirm())
	}
	before := f.memory.Calls().Writes
	if err := confirm(); err != nil { // with no key held
		return err
	}
	for f.memory.Calls().Writes == before { // on a busy machine, the other write may not have had its turn yet
		runtime.Gosched()
	}
	return f.Write(ctx, changes)
}

func (f faulty) Close() error {
	if f.fault == "Reopening" {
		return f.Clear(context.Background(), nil)
	}
	return nil
}

// A failing suite fails its test, so each runs in a process of its own.
func TestPlantedFaultsAreCaught(t *testing.T) {
	if fault := os.Getenv("STORETEST_FAULT"); fault != "" {
		Run(t, Options{New: func(*testing.T) persistence.Factory {
			var m Memory
			return func(c persistence.Config) (persistence.Store, error) {
				if fault == "CachesAreApart" {
					c.Cache = strings.ToLower(c.Cache)
				}
				s, err := m.Open(c)
				return faulty{s, fault, &m}, err
			}
		}})
		return
	}
	for _, fault := range []string{"Metadata", "Segments", "Reopening", "CachesAreApart", "AllOrNone", "KeysAreHeld"} {
		subtest := t.Name() + "/" + fault
		cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.run", subtest)
		cmd.Env = append(os.Environ(), "STORETEST_FAULT="+fault)
		if out, _ := cmd.CombinedOutput(); !strings.Contains(string(out), "--- FAIL: "+subtest) {
			t.Errorf("%s was not caught:\n%s", fault, out)
		}
	}
}
