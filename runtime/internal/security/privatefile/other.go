//go:build !unix

package privatefile

import "os"

// Other systems can neither lock nor sync a directory, and a file takes its permissions from it.

// LockDirectory does nothing.
func LockDirectory(string) (unlock func(), err error) { return func() {}, nil }

func keepOwner(*os.File, string) error { return nil }
func syncDirectory(string) error       { return nil }
