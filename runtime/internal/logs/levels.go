package logs

import (
	"errors"
	"fmt"
	"log/slog"
	"math"
	"slices"
	"strings"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/schema"
)

// The errors of a change.
var (
	ErrNoLogger = errors.New("no such logger")
	ErrLevel    = errors.New("no such level")
)

// Root is the logger whose level the others have, unless they have their own.
const Root = ""

// accessLogger does not follow the root, so that nobody who asks for detail gets every client's keys.
const accessLogger = "access"

// Log4j's levels beyond those of slog.
const (
	levelTrace            = slog.LevelDebug - 4
	levelFatal            = slog.LevelError + 4
	levelOff   slog.Level = math.MaxInt32
)

func levelNames() map[slog.Level]string {
	return map[slog.Level]string{
		levelTrace: "TRACE", slog.LevelDebug: "DEBUG", slog.LevelInfo: "INFO", slog.LevelWarn: "WARN", slog.LevelError: "ERROR", levelFatal: "FATAL", levelOff: "OFF",
	}
}

func parseLevel(text string) (slog.Level, error) {
	for level, name := range levelNames() {
		if strings.EqualFold(text, name) || level == levelTrace && strings.EqualFold(text, "ALL") {
			return level, nil
		}
	}
	return 0, fmt.Errorf("%w: %s; give TRACE, DEBUG, INFO, WARN, ERROR, FATAL or OFF", ErrLevel, configparse.Quote(text))
}

// names has each logger after its parent.
func names() []string {
	return []string{
		Root, "cache", "cluster", "config", "hotrod", "memcached", "memory", "raft", "rest", "security", "server", "store", "transactions",
		accessLogger, "access.hotrod", "access.memcached", "access.rest",
	}
}

// resolve also takes the names that scripts for Infinispan use.
func resolve(name string) (string, error) {
	switch name {
	case "org.infinispan", "root":
		return Root, nil
	case "org.infinispan.HOTROD_ACCESS_LOG":
		return "access.hotrod", nil
	case "org.infinispan.MEMCACHED_ACCESS_LOG":
		return "access.memcached", nil
	case "org.infinispan.REST_ACCESS_LOG":
		return "access.rest", nil
	}
	if slices.Contains(names(), name) {
		return name, nil
	}
	hint := schema.DidYouMean(name, names()[1:])
	if hint == "" {
		hint = "there are " + strings.Join(names()[1:], ", ")
	}
	return "", fmt.Errorf("%w: %s; %s", ErrNoLogger, configparse.Quote(name), hint)
}

// levels are those in force. They never change.
type levels struct {
	of map[string]slog.Level
	// least is the lowest of the main log.
	least slog.Level
}

// Set gives a logger a level of its own or, for "", takes that away.
func (l *Logs) Set(name, level string) error {
	name, err := resolve(name)
	var parsed slog.Level
	if err == nil && level != "" {
		parsed, err = parseLevel(level)
	}
	if err != nil {
		return err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.set[name] = parsed; level == "" {
		delete(l.set, name)
	}
	l.publish()
	return nil
}

// publish needs mu.
func (l *Logs) publish() {
	next := &levels{of: map[string]slog.Level{}, least: levelOff}
	for _, name := range names() {
		level, own := l.set[name]
		if !own {
			if level, own = l.first[name]; !own {
				level = next.of[name[:max(strings.LastIndexByte(name, '.'), 0)]]
			}
		}
		if next.of[name] = level; !isAccess(name) {
			next.least = min(next.least, level)
		} else if a := l.access[name]; a != nil {
			a.on.Store(level == levelTrace)
		}
	}
	l.levels.Store(next)
}

func isAccess(name string) bool { return strings.HasPrefix(name, accessLogger) }

// Logger is one as the REST API lists it.
type Logger struct {
	Name      string   `json:"name"`
	Level     string   `json:"level"`
	Appenders []string `json:"appenders"`
}

// Loggers lists them all, with the levels in force.
func (l *Logs) Loggers() (all []Logger) {
	levels := l.levels.Load()
	for _, name := range names() {
		all = append(all, l.describe(name, levels))
	}
	return all
}

// Find returns the logger with a name.
func (l *Logs) Find(name string) (Logger, error) {
	name, err := resolve(name)
	return l.describe(name, l.levels.Load()), err
}

func (l *Logs) describe(name string, in *levels) Logger {
	appender := "MAIN"
	if isAccess(name) && l.file != nil {
		appender = "ACCESS-FILE"
	}
	return Logger{name, levelNames()[in.of[name]], []string{appender}}
}
