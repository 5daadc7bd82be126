//go:build !linux

package watch

// openForWriting is false, as only Linux offers a way to tell.
func openForWriting(string) bool { return false }
