package grid_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gridform/gridform/persistence"
	"github.com/gridform/gridform/persistence/storetest"
	"github.com/gridform/gridform/runtime/grid"
)

// These tests have memory and the stores differ for a while, and check that no entry is lost or brought back.

const passivating = `<persistence passivation="true"><store class="a" max-batch-size="1"/></persistence>`

func (r *backed) listed() string {
	var all []string
	for e, err := range r.All(r.t.Context()) {
		check(r.t, err)
		all = append(all, e.Key+"="+e.Value)
	}
	slices.Sort(all)
	return strings.Join(all, " ")
}

func slowDown(m *storetest.Memory) {
	m.BeforeWrite(func(ctx context.Context, _ []persistence.Change) error {
		time.Sleep(time.Second)
		return ctx.Err()
	})
}

func TestAnExpiredEntryDoesNotUncoverAPassivatedOne(t *testing.T) {
	for _, restart := range []bool{false, true} {
		runBacked(t, passivating, func(t *testing.T, r *backed) {
			r.put("k")
			check(t, errorOf(r.Evict(t.Context(), "k")))
			check(t, r.Put(t.Context(), "k", "later", grid.Lifespan(time.Second)))
			if time.Sleep(2 * time.Second); restart {
				r.restart(passivating)
			}
			want(t, fmt.Sprint("the listing, with restart ", restart), r.listed(), "")
		})
	}
}

func TestAShutdownWaitsWhileAStoreTakesWrites(t *testing.T) {
	const entries = 50 // and as many seconds
	for _, content := range []string{passivating, storeA(`max-batch-size="1"`, "<write-behind/>")} {
		runBacked(t, content, func(t *testing.T, r *backed) {
			slowDown(&r.a)
			for i := range entries {
				r.put(fmt.Sprint(i))
			}
			r.restart(content)
			want(t, "the size with "+content, r.size(), entries)
		})
	}
}

func TestAShutdownGivesUpOnAStoreThatStaysDown(t *testing.T) {
	for _, content := range []string{passivating, storeA(`max-batch-size="1"`, `<write-behind fail-silently="true"/>`)} {
		runBacked(t, content, func(t *testing.T, r *backed) {
			calls := 0 // so that it seems to get on
			r.a.BeforeWrite(func(context.Context, []persistence.Change) error {
				if calls++; calls%2 == 1 {
					return nil
				}
				return errors.New("it is down")
			})
			r.put("1", "2", "3", "4", "5", "6")
			began := time.Now()
			if check(t, r.grid.Close()); time.Since(began) > 30*time.Second {
				t.Errorf("with %s it took %v", content, time.Since(began))
			}
		})
	}
}

func TestPassivationOutwaitsAFaultAtShutdown(t *testing.T) {
	runBacked(t, passivating, func(t *testing.T, r *backed) {
		r.put("j", "k")
		r.a.Fail(errors.New("it is down"))
		time.AfterFunc(5*time.Second, func() { r.a.Fail(nil) })
		r.restart(passivating)
		want(t, "the store", keysIn(&r.a), "j k")
	})
}

func TestAWriteThatMeetsAShutdownIsKeptOrFails(t *testing.T) {
	const narrow = `<store class="b"><write-behind modification-queue-size="1"/></store></persistence>`
	for _, content := range []string{
		`<persistence><store class="a"/>` + narrow,
		`<persistence><store class="a"><write-behind/></store>` + narrow,
		`<persistence passivation="true"><store class="a"/>` + narrow,
	} {
		runBacked(t, content, func(t *testing.T, r *backed) {
			slowDown(&r.b)
			r.put("k", "evicted")
			check(t, errorOf(r.Evict(t.Context(), "evicted")))
			var err error
			var writing sync.WaitGroup
			writing.Go(func() { err = r.Put(t.Context(), "k", "late") })
			synctest.Wait() // for room in the queue of b
			check(t, r.grid.Close())
			if writing.Wait(); err == nil {
				want(t, "an answered write with "+content, string(r.a.Entries("c")["k"].Value), "late")
			}
		})
	}
}

func TestAFailedWriteIsTakenBackFromAWriteOnlyStore(t *testing.T) {
	runBacked(t, `<persistence><store class="a"/><store class="b" write-only="true"/></persistence>`, func(t *testing.T, r *backed) {
		r.put("k")
		r.a.Reject(func(e persistence.Entry) bool { return string(e.Value) == "bad" })
		wantError(t, "the write", r.Put(t.Context(), "k", "bad"), persistence.ErrRejected)
		synctest.Wait()
		want(t, "k in the write-only store", string(r.b.Entries("c")["k"].Value), "v")
	})
}

func TestAPreloadDoesNotHideAnEarlierStore(t *testing.T) {
	const content = `<persistence><store class="a"/><store class="b" read-only="true" preload="true"/></persistence>`
	runBacked(t, `<persistence><store class="b"/></persistence>`, func(t *testing.T, r *backed) {
		r.put("j", "k")
		r.restart(content)
		check(t, r.Put(t.Context(), "k", "later"))
		r.restart(content)
		want(t, "the entries in memory", r.Stats().Entries, 1)
		want(t, "k", r.value("k"), "later")
	})
}

func TestAnEntryOfTwoStoresExpiresOnce(t *testing.T) {
	runBacked(t, `<persistence><store class="a"/><store class="b"/></persistence>`, func(t *testing.T, r *backed) {
		check(t, r.Put(t.Context(), "k", "1", grid.Lifespan(time.Second)))
		check(t, errorOf(r.Evict(t.Context(), "k")))
		heard := hear(t, r.Cache, grid.ListenOptions{})
		time.Sleep(3 * time.Minute)
		r.put("end")
		heard("expired:k=1 created:end=v")
		want(t, "the stores", keysIn(&r.a)+" "+keysIn(&r.b), "end end")
	})
}

// keepInUse writes two entries with a max-idle of a minute, and reads one of them for 80 seconds.
func (r *backed) keepInUse() {
	for _, key := range []string{"used", "idle"} {
		check(r.t, r.Put(r.t.Context(), key, "v", grid.MaxIdle(time.Minute)))
	}
	for range 2 {
		time.Sleep(40 * time.Second)
		want(r.t, "an entry that is being read", r.value("used"), "v")
	}
}

func TestAnEntryInUseOutlastsARestart(t *testing.T) {
	content := storeA("", "") + `<expiration interval="-1"/>`
	runBacked(t, content, func(t *testing.T, r *backed) {
		r.keepInUse()
		r.restart(content)
		want(t, "the entries", r.listed(), "used=v")
	})
	runBacked(t, storeA("", "")+`<expiration interval="7s"/>`, func(t *testing.T, r *backed) {
		r.keepInUse()
		if left := r.a.Entries("c")["used"]; keysIn(&r.a) != "used" || left.HasExpired(time.Now()) {
			t.Errorf("a crash would leave %q, and %+v", keysIn(&r.a), left)
		}
	})
}

func TestAnEntryInUseIsListedBesideASharedStore(t *testing.T) {
	const counting = `<persistence><string-keyed-jdbc-store shared="true"><connection-pool connection-url="jdbc:sqlite::memory:"/>
		<string-keyed-table prefix="t"><id-column name="id" type="TEXT"/><data-column name="data" type="BLOB"/>
		<timestamp-column name="ts" type="BIGINT"/><segment-column name="s" type="INT"/></string-keyed-table></string-keyed-jdbc-store></persistence>`
	for _, store := range []string{storeA(`shared="true"`, ""), counting} {
		runBacked(t, `<distributed-cache name="c"><expiration interval="-1"/>`+store+`</distributed-cache>`, func(t *testing.T, r *backed) {
			r.put("immortal")
			r.keepInUse()
			want(t, "the size and the entries", fmt.Sprint(r.size(), " ", r.listed()), "2 immortal=v used=v")
		})
	}
}

func TestAWriteThatMeetsAClearIsInMemoryAndTheStoreOrNeither(t *testing.T) {
	runBacked(t, storeA("", "<write-behind/>"), func(t *testing.T, r *backed) {
		for round := 0; round < 2000 && !t.Failed(); round++ {
			var clearing sync.WaitGroup
			clearing.Go(func() { check(t, r.Clear(t.Context())) })
			for i := range 50 {
				r.put(fmt.Sprint(i))
			}
			clearing.Wait()
			want(t, "the entries in the store", len(strings.Fields(keysIn(&r.a))), r.Stats().Entries)
		}
	})
}

func TestMemoryIsNotLostWhileAStoreIsFilled(t *testing.T) {
	const entries = 20
	content := storeA(`max-batch-size="1"`, `<write-behind modification-queue-size="1"/>`)
	for _, before := range []string{"", passivating} {
		for _, restart := range []bool{false, true} {
			runBacked(t, before, func(t *testing.T, r *backed) {
				for i := range entries {
					r.put(fmt.Sprint(i))
				}
				slowDown(&r.a)
				r.write(content)
				if check(t, r.grid.Reload(t.Context())); restart {
					r.restart(content)
				}
				for i := range entries {
					check(t, errorOf(r.Evict(t.Context(), fmt.Sprint(i))))
				}
				want(t, fmt.Sprintf("the size after %q, with restart %v", before, restart), r.size(), entries)
			})
		}
	}
}

func TestReadsQueueNothingForAnAddedStore(t *testing.T) {
	const bound = `<memory max-count="1"/>`
	runBacked(t, bound+storeA("", ""), func(t *testing.T, r *backed) {
		r.put("j", "k")
		r.b.Fail(errors.New("it is down"))
		r.write(bound + `<persistence availability-interval="1s"><store class="a"/><store class="b"/></persistence>`)
		check(t, r.grid.Reload(t.Context()))
		time.Sleep(2 * time.Second)
		before := r.a.Calls().Writes
		for range 5 {
			want(t, "the entries", r.value("j")+r.value("k"), "vv")
		}
		synctest.Wait()
		want(t, "the writes that the reads made", r.a.Calls().Writes, before)
	})
}
