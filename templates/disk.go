package templates

import (
	"errors"
	"io"
	"os"

	"github.com/gridform/gridform/templates/watch"
)

// Disk reads files once, for a command. Unlike a watch.Snapshot it takes a pipe,
// such as a shell's <(…).
type Disk struct{}

// ReadFile returns at most limit+1 bytes of a file.
func (Disk) ReadFile(path string, limit int64) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	data, err := io.ReadAll(io.LimitReader(f, limit+1))
	return data, errors.Join(err, f.Close())
}

// ReadDir implements [FileSystem].
func (Disk) ReadDir(path string) ([]string, error) { return watch.NewSnapshot().ReadDir(path) }
