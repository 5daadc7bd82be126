package watch

import (
	"errors"

	"golang.org/x/sys/unix"
)

// openForWriting reports whether any process has the file open for writing, in
// which case Linux refuses a read lease with EAGAIN. It is false where that
// cannot be known: a lease takes the file's owner or CAP_LEASE.
func openForWriting(path string) bool {
	f, err := openRegular(path)
	if err != nil {
		return false
	}
	defer f.Close()
	fd := f.Fd()
	if remote(fd) {
		return false
	}
	// A writer who arrives during the lease raises a signal. The default, SIGIO,
	// kills a process that has no handler; SIGURG is ignored, and Go programs
	// get it all the time.
	if _, err := unix.FcntlInt(fd, unix.F_SETSIG, int(unix.SIGURG)); err != nil {
		return false
	}
	if _, err := unix.FcntlInt(fd, unix.F_SETLEASE, unix.F_RDLCK); err != nil {
		return errors.Is(err, unix.EAGAIN)
	}
	// Closing would not end the lease if a fork had just copied the descriptor.
	_, _ = unix.FcntlInt(fd, unix.F_SETLEASE, unix.F_UNLCK)
	return false
}

// remote reports whether the file is on NFS or SMB, where EAGAIN may only mean
// that the server has not delegated the file.
func remote(fd uintptr) bool {
	var fs unix.Statfs_t
	if unix.Fstatfs(int(fd), &fs) != nil {
		return false
	}
	kind := uint32(fs.Type)
	return kind == unix.NFS_SUPER_MAGIC || kind == unix.CIFS_SUPER_MAGIC || kind == unix.SMB2_SUPER_MAGIC
}
