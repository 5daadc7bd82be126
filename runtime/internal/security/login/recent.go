package login

// generation is how many keys of a [recent] are sure to be kept. It holds at most twice as many.
const generation = 1 << 14

// recent is a map that forgets the keys that were put longest ago. Its zero value is empty.
type recent[K comparable, V any] struct{ young, old map[K]V }

func (r *recent[K, V]) get(key K) (V, bool) {
	value, found := r.young[key]
	if !found {
		value, found = r.old[key]
	}
	return value, found
}

// put returns what it forgot to make room.
func (r *recent[K, V]) put(key K, value V) (forgotten map[K]V) {
	delete(r.old, key)
	if _, found := r.young[key]; !found && (r.young == nil || len(r.young) == generation) {
		forgotten, r.old, r.young = r.old, r.young, map[K]V{}
	}
	r.young[key] = value
	return forgotten
}
