//go:build conformance && linux

package durability

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/gridform/gridform/conformance/internal/harness"
	"github.com/gridform/gridform/runtime/client"
)

// peakResident returns the most memory that a node has had, in bytes.
func peakResident(c *harness.Cluster, n *harness.Node) int {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", n.Pid()))
	c.Check(err)
	_, line, _ := strings.Cut(string(status), "VmHWM:")
	var kib int
	_, err = fmt.Sscan(line, &kib)
	c.Check(err)
	return kib << 10
}

func TestTenTimesMaxSize(t *testing.T) {
	const (
		maxSize, valueSize = 40 << 20, 8 << 10
		keys               = 10 * maxSize / valueSize
		// Twice what the cache and the stores' 32 MiB of blocks hold, as the collector allows, and the process itself.
		bound = 2*(maxSize+32<<20) + 176<<20
	)
	c := harness.New(t)
	n := c.Start(1, fmt.Sprintf(`<local-cache name="c"><encoding media-type="application/octet-stream"/><memory max-size="%d"/>
		<persistence><file-store/></persistence></local-cache>`, maxSize))[0]
	cache := dial(c, n, 2)
	forEach := func(do func(key, value []byte) error) {
		var clients errgroup.Group
		clients.SetLimit(16)
		for i := range keys {
			clients.Go(func() error {
				var seed [32]byte
				binary.BigEndian.PutUint64(seed[:], uint64(i))
				value := make([]byte, valueSize)
				_, _ = rand.NewChaCha8(seed).Read(value) // it does not fail
				return do(seed[:8], value)
			})
		}
		c.Check(clients.Wait())
	}
	forEach(func(key, value []byte) error { return cache.Put(t.Context(), key, value, client.Expiry{}) })
	forEach(func(key, value []byte) error {
		if got, err := cache.Get(t.Context(), key); err != nil || !bytes.Equal(got, value) {
			return fmt.Errorf("key %x gave %d other bytes, and the error %w", key, len(got), err)
		}
		return nil
	})
	size, err := cache.Size(t.Context())
	peak := peakResident(c, n)
	t.Logf("%d MiB of entries, and at most %d MiB resident", keys*valueSize>>20, peak>>20)
	if c.Check(err); size != keys || peak > bound {
		t.Errorf("want %d entries in %d MiB, and got %d", keys, bound>>20, size)
	}
}
