// Command member holds an embedded cache for the command compare, as Member.java does for Infinispan.
//
//	member grid|otter|otter-inline MAX_COUNT [PORT SEED_PORT]
//
// A MAX_COUNT of 0 is no bound. With ports of 127.0.0.1, the cache is distributed with two owners.
// It prints the seconds that the cache took to start and the entries that it then held. Then it
// answers each line of its input with a line of numbers, and leaves its cluster when the input ends.
//
//	held                           the entries on this node
//	load COUNT                     writes the keys below COUNT
//	trace PATH                     reads key numbers, of 32 bits and big-endian
//	run CALLERS PUT_PERCENT MS     plays the trace: operations, seconds, bytes allocated, seconds compiling
//	replay                         plays it once, and writes each key that is missed: the hits
package main

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/gridform/gridform/runtime/grid"
)

const valueSize = 100

type member struct {
	cache
	keys  []string
	trace []uint32
}

func main() {
	if err := serve(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func serve(args []string) error {
	began := time.Now()
	c, err := open(args)
	if err != nil {
		return err
	}
	fmt.Println(time.Since(began).Seconds(), c.held())
	m, lines := &member{cache: c}, bufio.NewScanner(os.Stdin)
	for lines.Scan() {
		answer, err := m.obey(lines.Text())
		if err != nil {
			return fmt.Errorf("%s: %w", lines.Text(), err)
		}
		fmt.Println(answer)
	}
	return errors.Join(lines.Err(), c.Close())
}

func (m *member) obey(line string) (any, error) {
	switch command, rest, _ := strings.Cut(line, " "); command {
	case "held":
		return m.held(), nil
	case "load":
		count, err := strconv.Atoi(rest)
		if err != nil {
			return nil, err
		}
		return count, m.load(count)
	case "trace":
		return m.readTrace(rest)
	case "run":
		var callers, putPercent, milliseconds int
		if _, err := fmt.Sscan(rest, &callers, &putPercent, &milliseconds); err != nil {
			return nil, err
		}
		return m.run(callers, putPercent, time.Duration(milliseconds)*time.Millisecond)
	case "replay":
		return m.replay()
	}
	return nil, errors.New("no such command")
}

func key(number int) string { return fmt.Sprintf("key-%012d", number) }

func (m *member) load(count int) error {
	const writers = 64 // enough to hide a cluster's round trips
	var group errgroup.Group
	for first := range writers {
		group.Go(func() (err error) {
			value := make([]byte, valueSize)
			for number := first; number < count && err == nil; number += writers {
				err = m.put(key(number), value)
			}
			return err
		})
	}
	return group.Wait()
}

func (m *member) readTrace(path string) (int, error) {
	encoded, err := os.ReadFile(path)
	if err != nil {
		return 0, err
	}
	m.trace = make([]uint32, len(encoded)/4)
	if _, err := binary.Decode(encoded, binary.BigEndian, m.trace); err != nil {
		return 0, err
	}
	m.keys = make([]string, slices.Max(m.trace)+1)
	for number := range m.keys {
		m.keys[number] = key(number)
	}
	return len(m.trace), nil
}

func (m *member) run(callers, putPercent int, length time.Duration) (string, error) {
	var group errgroup.Group
	var over atomic.Bool
	var operations atomic.Int64
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	began := time.Now()
	time.AfterFunc(length, func() { over.Store(true) })
	for range callers {
		group.Go(func() error {
			done, err := m.call(putPercent, &over)
			operations.Add(done)
			return err
		})
	}
	err := group.Wait()
	elapsed := time.Since(began)
	runtime.ReadMemStats(&after)
	return fmt.Sprint(operations.Load(), elapsed.Seconds(), after.TotalAlloc-before.TotalAlloc, 0), err
}

// call plays the trace from a random place. A miss is an error.
func (m *member) call(putPercent int, over *atomic.Bool) (operations int64, err error) {
	buffer := make([]byte, valueSize, 128) // whole cache lines, shared with no other caller
	for at, owed := rand.IntN(len(m.trace)), 0; err == nil && !over.Load(); operations++ {
		if at++; at == len(m.trace) {
			at = 0
		}
		if owed += putPercent; owed >= 100 {
			owed -= 100
			err = m.put(m.keys[m.trace[at]], buffer)
		} else {
			err = m.get(m.keys[m.trace[at]], buffer)
		}
	}
	return operations, err
}

func (m *member) replay() (hits int, err error) {
	for _, number := range m.trace {
		if err = m.get(m.keys[number], nil); err == nil {
			hits++
		} else if errors.Is(err, grid.ErrNotFound) {
			err = m.put(m.keys[number], nil)
		}
		if err != nil {
			return 0, err
		}
	}
	return hits, nil
}
