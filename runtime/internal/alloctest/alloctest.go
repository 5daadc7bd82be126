// Package alloctest counts a function's allocations in a test that has other goroutines.
package alloctest

import "testing"

// PerRun is like [testing.AllocsPerRun], which counts what the whole process
// allocates. Other goroutines can only add to that, so this takes the least of several counts.
func PerRun(runs int, fn func()) float64 {
	least := testing.AllocsPerRun(runs, fn)
	for i := 0; i < 10 && least > 0; i++ {
		least = min(least, testing.AllocsPerRun(runs, fn))
	}
	return least
}
