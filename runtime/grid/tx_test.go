package grid_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gridform/gridform/persistence"
	"github.com/gridform/gridform/runtime/grid"
)

type texts = grid.Cache[string, string]

func transactional(attributes string) string {
	return `<transaction mode="FULL_XA" ` + attributes + `/>`
}

func isolation(level string) string { return `<locking isolation="` + level + `"/>` }

const pessimistic = `locking="PESSIMISTIC"`

func (r *backed) begin() (*grid.Tx, *texts) {
	tx, err := r.grid.Begin(r.t.Context())
	check(r.t, err)
	return tx, r.In(tx)
}

// commit puts a value in a transaction of its own.
func (r *backed) commit(value string, keys ...string) error {
	return r.grid.Transact(r.t.Context(), func(tx *grid.Tx) (err error) {
		for _, key := range keys {
			err = errors.Join(err, r.In(tx).Put(r.t.Context(), key, value))
		}
		return err
	})
}

func read(t *testing.T, c *texts, key string) string {
	t.Helper()
	value, err := c.Get(t.Context(), key)
	if !errors.Is(err, grid.ErrNotFound) {
		check(t, err)
	}
	return value
}

func timed(fn func()) time.Duration {
	began := time.Now()
	fn()
	return time.Since(began)
}

// The first two are the examples of isolation in Infinispan's manual.
func TestASecondReadByIsolation(t *testing.T) {
	for level, second := range map[string]string{"READ_COMMITTED": "v2", "READ_UNCOMMITTED": "v2", "NONE": "v2", "REPEATABLE_READ": "v", "SERIALIZABLE": "v"} {
		runBacked(t, isolation(level)+transactional(""), func(t *testing.T, r *backed) {
			r.put("k")
			tx1, c1 := r.begin()
			want(t, "the first read", read(t, c1, "k"), "v")
			tx2, c2 := r.begin()
			want(t, "the other's read", read(t, c2, "k"), "v")
			check(t, c2.Put(t.Context(), "k", "v2"))
			want(t, "a read before the commit", read(t, c1, "k"), "v")
			check(t, tx2.Commit(t.Context()))
			want(t, "the second read under "+level, read(t, c1, "k"), second)
			check(t, tx1.Commit(t.Context()))
		})
	}
}

func TestReadsOfTwoKeysMayStraddleACommit(t *testing.T) {
	for flags, outcome := range map[grid.Flag]error{0: nil, grid.ForceWriteLock: grid.ErrConflict} {
		runBacked(t, transactional(""), func(t *testing.T, r *backed) {
			check(t, r.commit("1", "A", "B"))
			tx1, c1 := r.begin()
			check(t, errors.Join(c1.Put(t.Context(), "A", "2"), c1.Put(t.Context(), "B", "2")))
			tx2, c2 := r.begin()
			want(t, "A", read(t, c2.With(flags), "A"), "1")
			check(t, tx1.Commit(t.Context()))
			want(t, "B", read(t, c2, "B"), "2")
			wantError(t, "the reader's commit", tx2.Commit(t.Context()), outcome)
		})
	}
}

func TestWriteSkew(t *testing.T) {
	for content, outcome := range map[string]error{
		transactional(""): grid.ErrConflict, transactional(pessimistic): grid.ErrConflict, isolation("READ_COMMITTED") + transactional(""): nil,
	} {
		runBacked(t, content, func(t *testing.T, r *backed) {
			for _, before := range []string{"absent", "present"} {
				tx, c := r.begin()
				read(t, c, "k")
				check(t, r.commit("other", "k"))
				err := errors.Join(c.Put(t.Context(), "j", before), c.Put(t.Context(), "k", before), tx.Commit(t.Context()))
				wantError(t, content, err, outcome)
				want(t, "whether both were written", r.value("j") == before && r.value("k") == before, outcome == nil)
			}
		})
	}
}

// Infinispan's manual gives this as a way to add one that does not work, and ForceWriteLock as the way that does.
func TestAReadWithAWriteLockLosesNoUpdate(t *testing.T) {
	for flags, outcome := range map[grid.Flag]string{0: "v+", grid.ForceWriteLock: "v++"} {
		for _, locking := range []string{"", pessimistic} {
			runBacked(t, isolation("READ_COMMITTED")+transactional(locking), func(t *testing.T, r *backed) {
				r.put("k")
				done := make(chan error)
				for range 2 {
					go func() {
						done <- r.grid.Transact(t.Context(), func(tx *grid.Tx) error {
							value, err := r.In(tx).With(flags).Get(t.Context(), "k")
							time.Sleep(time.Second)
							return errors.Join(err, r.In(tx).Put(t.Context(), "k", value+"+"))
						})
					}()
				}
				check(t, errors.Join(<-done, <-done))
				want(t, "the value with "+locking, r.value("k"), outcome)
			})
		}
	}
}

func TestConditionsAreCheckedAtAnyIsolation(t *testing.T) {
	runBacked(t, isolation("READ_COMMITTED")+transactional(""), func(t *testing.T, r *backed) {
		attempts := 0
		check(t, r.grid.Transact(t.Context(), func(tx *grid.Tx) error {
			stored, err := r.In(tx).PutIfAbsent(t.Context(), "k", "mine")
			if attempts++; stored {
				r.put("k")
			}
			return err
		}))
		want(t, "the attempts and the value", fmt.Sprint(attempts, r.value("k")), "2v")
	})
}

func TestWhenKeysAreLocked(t *testing.T) {
	for locking, meanwhile := range map[string]error{"OPTIMISTIC": nil, "PESSIMISTIC": grid.ErrLocked} {
		runBacked(t, `<locking acquire-timeout="3s"/>`+transactional(`locking="`+locking+`"`), func(t *testing.T, r *backed) {
			ctx := t.Context()
			r.put("k1", "k2")
			tx, c := r.begin()
			check(t, errors.Join(c.Put(ctx, "k1", "v1"), errorOf(c.Remove(ctx, "k2")), errorOf(c.With(grid.ForceWriteLock).Get(ctx, "k1"))))
			want(t, "what others read", r.value("k1")+r.value("k2"), "vv")
			if waited := timed(func() { wantError(t, "a put", r.Put(ctx, "k1", "x"), meanwhile) }); meanwhile != nil {
				want(t, "its wait", waited, 3*time.Second)
				want(t, "a transaction's wait", timed(func() { wantError(t, "it", r.commit("x", "k2"), meanwhile) }), 3*time.Second)
				want(t, "the waits with flags", timed(func() {
					wantError(t, "a put with no timeout", r.With(grid.ZeroLockTimeout).Put(ctx, "k1", "x"), grid.ErrLocked)
					check(t, errors.Join(r.With(grid.ZeroLockTimeout, grid.FailSilently).Put(ctx, "k1", "x"), r.PutForExternalRead(ctx, "k1", "x")))
				}), 0)
			}
			time.AfterFunc(time.Second, func() { check(t, tx.Commit(ctx)) })
			r.put("k1")
			time.Sleep(2 * time.Second)
			want(t, "the entries", fmt.Sprint(r.value("k1"), r.size()), map[string]string{"OPTIMISTIC": "v11", "PESSIMISTIC": "v1"}[locking])
		})
	}
}

func TestExplicitLocks(t *testing.T) {
	runBacked(t, transactional(pessimistic), func(t *testing.T, r *backed) {
		ctx := t.Context()
		r.put("read")
		tx, c := r.begin()
		check(t, errors.Join(errorOf(c.Lock(ctx, "locked")), errorOf(c.With(grid.ForceWriteLock).Get(ctx, "read"))))
		other, quiet := r.begin()
		for _, key := range []string{"locked", "read"} {
			held, err := quiet.With(grid.ZeroLockTimeout, grid.FailSilently).Lock(ctx, key)
			want(t, "another's lock of "+key, fmt.Sprint(held, err), "false <nil>")
		}
		tx.Rollback()
		check(t, errors.Join(quiet.Put(ctx, "locked", "v"), other.Commit(ctx)))
		wantError(t, "a lock outside a transaction", errorOf(r.Lock(ctx, "k")), grid.ErrTxRefused)
		r.restart(transactional(""))
		_, c = r.begin()
		wantError(t, "a lock of an optimistic cache", errorOf(c.Lock(ctx, "k")), grid.ErrTxRefused)
	})
}

func TestStriping(t *testing.T) {
	for attributes, blocked := range map[string]int{``: 0, `striping="true" concurrency-level="1"`: 8, `striping="true" concurrency-level="4"`: 2} {
		runBacked(t, `<locking `+attributes+`/>`+transactional(pessimistic), func(t *testing.T, r *backed) {
			tx, c := r.begin()
			defer tx.Rollback()
			check(t, c.Put(t.Context(), "k", "v"))
			for i := range 8 {
				check(t, r.With(grid.ZeroLockTimeout, grid.FailSilently).Put(t.Context(), fmt.Sprint(i), "v"))
			}
			want(t, "the keys that share its lock with "+attributes, 8-r.size(), blocked)
		})
	}
}

func TestBatches(t *testing.T) {
	runBacked(t, `<transaction mode="BATCH"/>`, func(t *testing.T, r *backed) {
		ctx, discard := t.Context(), errors.New("discard")
		check(t, r.commit("v", "k1", "k2", "k2"))
		wantError(t, "the second batch", r.grid.Transact(ctx, func(tx *grid.Tx) error {
			c := r.In(tx)
			check(t, errors.Join(c.Put(ctx, "k3", "v"), c.Put(ctx, "k4", "v"), errorOf(c.Remove(ctx, "k1"))))
			size, err := c.Size(ctx)
			want(t, "what it sees", fmt.Sprint(size, err, read(t, c, "k1"), read(t, c, "k3")), "3 <nil>v")
			wantError(t, "a clear", c.Clear(ctx), grid.ErrTxRefused)
			wantError(t, "preparing a batch", errorOf(tx.Prepare(ctx, "x")), grid.ErrTxRefused)
			return discard
		}), discard)
		want(t, "the size", r.size(), 2)
		check(t, r.grid.Transact(ctx, func(tx *grid.Tx) error { return r.In(tx).Put(ctx, "k1", "brief", grid.Lifespan(time.Second)) }))
		time.Sleep(2 * time.Second)
		want(t, "the size after a lifespan", r.size(), 1)
	})
}

func TestAFailedOperationRollsBack(t *testing.T) {
	runBacked(t, transactional(pessimistic), func(t *testing.T, r *backed) {
		tx, c := r.begin()
		check(t, c.Put(t.Context(), "k", "lost"))
		wantError(t, "a large write", c.Put(t.Context(), "j", strings.Repeat("x", 64<<20)), grid.ErrTxRefused)
		wantError(t, "the commit", tx.Commit(t.Context()), grid.ErrTxOver)
		want(t, "the wait for its lock", timed(func() { r.put("k") }), 0)
	})
	runBacked(t, "", func(t *testing.T, r *backed) {
		wantError(t, "a cache with no mode", r.commit("v", "k"), grid.ErrTxRefused)
	})
}

func TestASynchronousListenerMayWriteWhatACommitDid(t *testing.T) {
	runBacked(t, transactional(""), func(t *testing.T, r *backed) {
		l, err := r.Listen(t.Context(), grid.ListenOptions{Sync: true}, func(ctx context.Context, e grid.Event[string, string]) {
			if e.Value == "first" {
				time.Sleep(100 * time.Millisecond)
				if err := r.grid.Transact(ctx, func(tx *grid.Tx) error { return r.In(tx).Put(ctx, e.Key, "second") }); err != nil {
					t.Error(err)
				}
			}
		})
		check(t, err)
		defer l.Stop()
		want(t, "the commit's wait", timed(func() { check(t, r.commit("first", "k")) }), 100*time.Millisecond)
		want(t, "the value", r.value("k"), "second")
	})
}

func TestThePreparedIdMustBeText(t *testing.T) {
	runBacked(t, transactional(""), func(t *testing.T, r *backed) {
		tx, c := r.begin()
		check(t, c.Put(t.Context(), "k", "v"))
		wantError(t, "an id that no node could find again", errorOf(tx.Prepare(t.Context(), "\xff")), grid.ErrTxRefused)
		check(t, errors.Join(errorOf(tx.Prepare(t.Context(), "ü")), r.grid.CommitPrepared(t.Context(), "ü")))
	})
}

func TestAutoCommit(t *testing.T) {
	runBacked(t, transactional(`auto-commit="false"`), func(t *testing.T, r *backed) {
		wantError(t, "a put", r.Put(t.Context(), "k", "v"), grid.ErrNeedsTx)
		check(t, r.commit("v", "k"))
		r.write(transactional(""))
		check(t, r.grid.Reload(t.Context()))
		r.put("j")
		want(t, "the size", r.size(), 2)
	})
}

func TestCompleteTimeout(t *testing.T) {
	runBacked(t, `<transaction mode="NON_DURABLE_XA" locking="PESSIMISTIC" complete-timeout="5s" reaper-interval="20s"/>`, func(t *testing.T, r *backed) {
		ctx := t.Context()
		open, c := r.begin()
		check(t, c.Put(ctx, "open", "lost"))
		prepared, c := r.begin()
		check(t, errors.Join(c.Put(ctx, "prepared", "lost"), errorOf(prepared.Prepare(ctx, "x"))))
		want(t, "the wait for the open one", timed(func() { r.put("open") }), 5*time.Second)
		if err := open.Commit(ctx); !errors.Is(err, grid.ErrTxOver) || !strings.Contains(err.Error(), "complete-timeout of 5s") {
			t.Errorf("its commit gives %v", err)
		}
		r.put("prepared")
		time.Sleep(10 * time.Second)
		wantError(t, "a commit before the sweep", r.grid.CommitPrepared(ctx, "x"), grid.ErrRolledBack)
		time.Sleep(10 * time.Second)
		wantError(t, "one after it", r.grid.CommitPrepared(ctx, "x"), grid.ErrNoTx)

		brief, cancel := context.WithTimeout(ctx, time.Second)
		defer cancel()
		tx, err := r.grid.Begin(brief)
		check(t, errors.Join(err, r.In(tx).Put(ctx, "k", "lost")))
		want(t, "the wait for one whose context ends", timed(func() { r.put("k") }), time.Second)
	})
}

func TestStopTimeout(t *testing.T) {
	for commitsAfter, outcome := range map[time.Duration]error{2 * time.Second: nil, 9 * time.Second: grid.ErrTxOver} {
		runBacked(t, transactional(`stop-timeout="4s"`), func(t *testing.T, r *backed) {
			tx, c := r.begin()
			check(t, c.Put(t.Context(), "k", "v"))
			done := make(chan error)
			time.AfterFunc(commitsAfter, func() { done <- tx.Commit(t.Context()) })
			want(t, "the wait", timed(func() { check(t, r.grid.Close()) }).Truncate(time.Second), min(commitsAfter, 4*time.Second))
			wantError(t, "the commit", <-done, outcome)
			wantError(t, "a later one", r.commit("v", "k"), grid.ErrClosed)
		})
	}
}

func TestWhenFullException(t *testing.T) {
	for _, bound := range []string{`max-count="3"`, `max-size="3700"`} {
		runBacked(t, `<encoding media-type="text/plain"/><memory when-full="EXCEPTION" `+bound+`/>`+transactional(""), func(t *testing.T, r *backed) {
			ctx, value := t.Context(), strings.Repeat("x", 1000)
			wantError(t, "four at once", r.commit(value, "1", "2", "3", "4"), grid.ErrFull)
			check(t, r.commit(value, "1", "2"))
			tx, c := r.begin()
			check(t, errors.Join(c.Put(ctx, "3", value), errorOf(tx.Prepare(ctx, "x"))))
			wantError(t, "a put of room that is promised", r.Put(ctx, "4", value), grid.ErrFull)
			check(t, errors.Join(r.grid.CommitPrepared(ctx, "x"), r.Put(ctx, "1", value), errorOf(r.Replace(ctx, "absent", value))))
			check(t, r.grid.Transact(ctx, func(tx *grid.Tx) error {
				return errors.Join(errorOf(r.In(tx).Remove(ctx, "1")), r.In(tx).Put(ctx, "4", value))
			}))
			want(t, "the size under "+bound, r.size(), 3)
		})
	}
}

// picky is a store that refuses the key "bad", and remembers how many changes each of its transactions had.
type picky struct {
	persistence.Store
	committed *[]int
}

func (p picky) WriteAll(ctx context.Context, changes []persistence.Change, confirm func() error) error {
	for _, c := range changes {
		if string(c.Key) == "bad" {
			return persistence.ErrRejected
		}
	}
	err := p.Store.(persistence.Transactor).WriteAll(ctx, changes, confirm)
	if err == nil {
		*p.committed = append(*p.committed, len(changes))
	}
	return err
}

func TestATransactionalStoreTakesAllOrNone(t *testing.T) {
	runBacked(t, "", func(t *testing.T, r *backed) {
		var committed []int
		check(t, r.grid.Close())
		r.write(transactional("") + storeA(`transactional="true"`, ""))
		r.grid = open(t, grid.Options{Files: []string{r.file}, Extensions: grid.Extensions{Stores: map[string]persistence.Factory{
			"a": func(c persistence.Config) (persistence.Store, error) {
				s, err := r.a.Open(c)
				return picky{s, &committed}, err
			},
		}}})
		r.Cache = find(t, r.grid, "c")
		wantError(t, "a commit that the store refuses", r.commit("v", "j", "bad"), persistence.ErrRejected)
		want(t, "what is left of it", fmt.Sprint(keysIn(&r.a), r.size()), "0")
		check(t, r.commit("v", "j", "k"))
		synctest.Wait()
		want(t, "the store and its transactions", fmt.Sprint(keysIn(&r.a), committed), "j k[2]")
	})
	g := open(t, grid.Options{DataDir: t.TempDir(), Files: []string{write(t, t.TempDir(), "c.xml",
		`<local-cache>`+transactional("")+`<persistence><remote-store uri="hotrod://127.0.0.1:1" transactional="true"/></persistence></local-cache>`)}})
	if _, err := g.Cache(t.Context(), "c"); err == nil || !strings.Contains(err.Error(), "cannot be transactional") {
		t.Errorf("a store that has no transactions gives %v", err)
	}
}

func TestStoreFlags(t *testing.T) {
	runBacked(t, storeA("", ""), func(t *testing.T, r *backed) {
		ctx := t.Context()
		r.put("stored", "gone")
		check(t, errors.Join(errorOf(r.Evict(ctx, "stored")), errorOf(r.Evict(ctx, "gone")), r.With(grid.SkipStore).Put(ctx, "brief", "v")))
		size, err := r.With(grid.SkipLoad).Size(ctx)
		want(t, "memory", fmt.Sprint(size, err, read(t, r.With(grid.SkipLoad), "stored")), "1 <nil>")
		want(t, "the store and the size", fmt.Sprint(keysIn(&r.a), r.size()), "gone stored3")
		check(t, errorOf(r.With(grid.IgnoreReturnValue).Remove(ctx, "gone")))
		check(t, r.With(grid.SkipStore).Clear(ctx))
		want(t, "what is left", keysIn(&r.a)+r.value("brief"), "stored-")
		r.a.Fail(errors.New("it is down"))
		want(t, "a silent read", read(t, r.With(grid.FailSilently), "other"), "")
		wantError(t, "a plain one", errorOf(r.Get(ctx, "other")), grid.ErrStore)
		r.a.Fail(nil)
	})
}
