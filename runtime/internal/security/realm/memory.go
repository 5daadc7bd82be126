package realm

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"maps"
	"sync"
	"time"

	"github.com/gridform/gridform/runtime/internal/security"
)

// hashKey makes sums that no client can foresee, so neither comparing them nor finding one in a map tells it anything by its time.
type hashKey [32]byte

type sum [sha256.Size]byte

func newHashKey() (k hashKey) {
	rand.Read(k[:])
	return k
}

// sum is not an HMAC, which allocates: with each length in front, there is nothing to extend.
func (k *hashKey) sum(parts ...string) sum {
	text := append(append(make([]byte, 0, 256), k[:]...), byte(len(parts)))
	for _, part := range parts {
		text = append(binary.AppendUvarint(text, uint64(len(part))), part...)
	}
	return sha256.Sum256(text)
}

// memory keeps what proof was accepted, by its sum, since REST shows it again with each request.
type memory[T any] struct {
	size int
	// lifespan has no end if it is negative.
	lifespan time.Duration
	now      func() time.Time
	userOf   func(T) security.User

	mu   sync.RWMutex
	kept map[sum]memo[T]
}

type memo[T any] struct {
	value   T
	checked time.Time
}

func newMemory[T any](size int, lifespan time.Duration, now func() time.Time, userOf func(T) security.User) *memory[T] {
	return &memory[T]{size: size, lifespan: lifespan, now: now, userOf: userOf, kept: map[sum]memo[T]{}}
}

// recall returns what check last accepted under a key if that still holds, and otherwise calls it.
func (m *memory[T]) recall(key sum, check func() (T, error)) (T, error) {
	m.mu.RLock()
	old, found := m.kept[key]
	m.mu.RUnlock()
	if found && m.holds(old) {
		return old.value, nil
	}
	began := m.now()
	value, err := check()
	if err != nil || m.size <= 0 || m.lifespan == 0 {
		return value, err
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	delete(m.kept, key)
	for other := range m.kept { // in random order
		if len(m.kept) < m.size {
			break
		}
		delete(m.kept, other)
	}
	m.kept[key] = memo[T]{value, began}
	return value, nil
}

func (m *memory[T]) holds(e memo[T]) bool {
	return (m.lifespan < 0 || m.now().Sub(e.checked) < m.lifespan) && m.userOf(e.value).Identity() != nil
}

// sweep lets go of what no longer holds, so that its lease is not renewed for ever.
func (m *memory[T]) sweep() {
	m.mu.Lock()
	defer m.mu.Unlock()
	maps.DeleteFunc(m.kept, func(_ sum, e memo[T]) bool { return !m.holds(e) })
}
