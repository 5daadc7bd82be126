package login

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/gridform/gridform/runtime/internal/security"
)

func TestAGuessCannotOvertakeThoseThatAreQueued(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, abandon := newChecker(nil, Options{}, offer{}), make(chan struct{})
		guess := func(check func() error) error {
			_, err := c.judge(&attempt{peer: security.Peer{Address: "192.0.2.1"}, claim: "admin"}, func() (security.User, error) { return nil, check() })
			return err
		}
		var guesses sync.WaitGroup
		for range userBurst {
			guesses.Go(func() {
				_ = guess(func() error { <-abandon; return fmt.Errorf("%w: %w", security.ErrRealmDown, context.Canceled) })
			})
		}
		synctest.Wait()
		wantThrottled := func(when string) {
			if err := guess(func() error { return errors.New("it was checked") }); !errors.Is(err, security.ErrThrottled) {
				t.Errorf("a guess %s gives %v", when, err)
			}
		}
		wantThrottled("behind the queue")
		close(abandon)
		guesses.Wait()
		wantThrottled("after the others were abandoned")
	})
}
