package backup

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"sync"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/runtime/internal/node"
)

// The limits of one node's jobs.
const (
	maxJobs    = 10_000
	maxRunning = 8
)

// Kind is that of a job.
type Kind string

// The kinds.
const (
	Backups  Kind = "backup"
	Restores Kind = "restore"
)

// Service runs a node's backups and restores, and has their files, which stay inside the server root.
type Service struct {
	node  *node.Node
	root  string
	log   *slog.Logger
	adopt func()

	ctx     context.Context // ends at Close
	stop    context.CancelFunc
	workers sync.WaitGroup

	mu      sync.Mutex
	jobs    map[jobKey]*job
	running int
}

type jobKey struct {
	kind Kind
	name string
}

func (k jobKey) String() string { return fmt.Sprintf("the %s %s", k.kind, configparse.Quote(k.name)) }

// job is work that goes on after its request, and is asked about by its name.
type job struct {
	path    string // a backup's, from the root
	cancel  context.CancelFunc
	ended   bool
	err     error
	deleted bool
}

// NewService comes after the node has locked its data directory.
func NewService(n *node.Node, root string, log *slog.Logger) *Service {
	s := &Service{node: n, root: root, log: log, jobs: map[jobKey]*job{}}
	s.adopt = sync.OnceFunc(s.findEarlier)
	s.ctx, s.stop = context.WithCancel(context.Background())
	s.removeDrafts()
	return s
}

// Close ends the jobs that are running.
func (s *Service) Close() {
	s.mu.Lock()
	s.stop()
	s.mu.Unlock()
	s.workers.Wait()
}

// Restore changes nothing unless the archive is whole. It calls progress for each entry.
func (s *Service) Restore(ctx context.Context, r node.Request, src *Source, only Selection, progress func(Report)) (Report, error) {
	if src.verified == nil {
		v, err := verify(ctx, src.reader())
		if err != nil {
			return Report{}, err
		}
		src.verified = &v
	}
	report, err := src.verified.restore(ctx, s.node, r, src.reader(), only, progress)
	if err == nil {
		s.log.Info("restored a backup", "made", src.verified.manifest.Created, "by", r.Author, "caches", report.Caches,
			"entries", report.Entries, "expired", report.Expired, "added", len(report.Added), "kept", report.Kept)
	}
	return report, err
}

var jobName = regexp.MustCompile(`^[\pL\pN_][\pL\pN_.:+@ -]{0,199}$`)

// admit says why a job cannot start, or returns nil. It needs mu.
func (s *Service) admit(key jobKey) error {
	switch {
	case !jobName.MatchString(key.name) || len(key.name) > 200:
		return fmt.Errorf("%w: the name of a %s has up to 200 bytes of letters, digits and _.:+@-, and starts with a letter or digit", ErrRefused, key.kind)
	case s.ctx.Err() != nil:
		return node.ErrClosed
	case s.jobs[key] != nil:
		return fmt.Errorf("%w: %s exists", ErrExists, key)
	case s.running >= maxRunning:
		return fmt.Errorf("%w: %d are running", ErrBusy, maxRunning)
	case len(s.jobs) >= maxJobs:
		return fmt.Errorf("%w: %d are listed; delete some", ErrBusy, maxJobs)
	}
	return nil
}

// start runs work, and then closes its file. It needs mu.
func (s *Service) start(key jobKey, path string, file io.Closer, work func(context.Context) error) {
	ctx, cancel := context.WithCancel(s.ctx)
	j := &job{path: path, cancel: cancel}
	s.jobs[key] = j
	s.running++
	s.workers.Go(func() {
		defer cancel()
		err := errors.Join(work(ctx), file.Close())
		s.mu.Lock()
		defer s.mu.Unlock()
		s.running--
		if j.ended, j.err = true, err; j.deleted {
			err = s.forget(key, j)
		}
		if err != nil {
			s.log.Error("a "+string(key.kind)+" failed", "name", key.name, "error", err)
		}
	})
}

// StartBackup begins to write an archive in a directory, or in the default one.
func (s *Service) StartBackup(name, directory string, only Selection) error {
	dir, err := s.below(cmp.Or(directory, defaultDir))
	if err != nil {
		return err
	}
	b, err := Begin(s.node, only)
	if err != nil {
		return err
	}
	s.adopt()
	s.mu.Lock()
	defer s.mu.Unlock()
	key, path := jobKey{Backups, name}, filepath.Join(dir, name+Extension)
	if err := s.admit(key); err != nil {
		return err
	}
	if s.inRoot(func(root *os.Root) error { _, err := root.Lstat(path); return err }) == nil {
		return fmt.Errorf("%w: the file %s exists", ErrExists, configparse.Quote(path))
	}
	d, err := s.newDraft(dir)
	if err != nil {
		return fmt.Errorf("%w: cannot write in %s: %w", ErrRefused, configparse.Quote(dir), err)
	}
	s.start(key, path, d, func(ctx context.Context) error { return d.save(ctx, b, path) })
	return nil
}

// StartRestore begins to restore a source, which it closes even if it fails.
func (s *Service) StartRestore(name string, r node.Request, src *Source, only Selection) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	key := jobKey{Restores, name}
	if err := s.admit(key); err != nil {
		return errors.Join(err, src.Close())
	}
	s.start(key, "", src, func(ctx context.Context) error {
		_, err := s.Restore(ctx, r, src, only, func(Report) {})
		return err
	})
	return nil
}

// Names returns those of the jobs of a kind, in order.
func (s *Service) Names(kind Kind) []string {
	s.adopt()
	s.mu.Lock()
	defer s.mu.Unlock()
	names := []string{}
	for key := range s.jobs {
		if key.kind == kind {
			names = append(names, key.name)
		}
	}
	slices.Sort(names)
	return names
}

// with calls do under mu.
func (s *Service) with(key jobKey, do func(*job) error) error {
	s.adopt()
	s.mu.Lock()
	defer s.mu.Unlock()
	if j := s.jobs[key]; j != nil {
		return do(j)
	}
	return fmt.Errorf("%w: %s is not known to this node", ErrNotFound, key)
}

// Outcome reports whether a job has ended and, if it failed, why.
func (s *Service) Outcome(kind Kind, name string) (ended bool, failure, err error) {
	err = s.with(jobKey{kind, name}, func(j *job) error {
		ended, failure = j.ended, j.err
		return nil
	})
	return ended, failure, err
}

// Archive opens the file of a backup that has ended well.
func (s *Service) Archive(name string) (f *os.File, err error) {
	err = s.with(jobKey{Backups, name}, func(j *job) error {
		if f, err = s.open(j.path); errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf("%w: %w", ErrNotFound, err)
		}
		return err
	})
	return f, err
}

// Delete forgets a job and removes its archive. If it reports false, that is left for when
// the job ends: a backup is stopped, but a restore goes on, so as not to leave only a part.
func (s *Service) Delete(kind Kind, name string) (done bool, err error) {
	key := jobKey{kind, name}
	err = s.with(key, func(j *job) error {
		if done = j.ended; done {
			return s.forget(key, j)
		}
		if j.deleted = true; kind == Backups {
			j.cancel()
		}
		return nil
	})
	return done, err
}

// forget needs mu.
func (s *Service) forget(key jobKey, j *job) error {
	if j.path != "" {
		if err := s.remove(j.path); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	delete(s.jobs, key)
	return nil
}
