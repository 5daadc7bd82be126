// Package wire is the Hot Rod protocol's encoding, from version 1.0 to 4.1, in
// both directions. The server reads a [Request] and appends a [Response], and a
// client does the reverse.
package wire

import (
	"errors"
	"fmt"
)

// The first byte of each message.
const (
	RequestMagic  = 0xA0
	ResponseMagic = 0xA1
)

// Version is ten times the major version, plus the minor.
type Version uint8

// The versions that changed what is sent.
const (
	V10 Version = 10
	V11 Version = 11
	V12 Version = 12
	V13 Version = 13
	V20 Version = 20
	V21 Version = 21
	V22 Version = 22
	V23 Version = 23
	V24 Version = 24
	V25 Version = 25
	V26 Version = 26
	V27 Version = 27
	V28 Version = 28
	V29 Version = 29
	V30 Version = 30
	V31 Version = 31
	V40 Version = 40
	V41 Version = 41

	Latest = V41
)

// Known reports whether there is such a version.
func (v Version) Known() bool {
	return v >= V10 && v <= V13 || v >= V20 && v <= V31 || v >= V40 && v <= Latest
}

func (v Version) String() string { return fmt.Sprintf("%d.%d", v/10, v%10) }

// Status is the outcome of a request.
type Status uint8

// The statuses. From BadMagic on they are errors, and come with a message.
const (
	OK               Status = 0x00
	NotExecuted      Status = 0x01
	NotFound         Status = 0x02
	InvalidIteration Status = 0x05
	BadMagic         Status = 0x81
	UnknownOperation Status = 0x82
	UnknownVersion   Status = 0x83
	ParseError       Status = 0x84
	ServerError      Status = 0x85
	TimedOut         Status = 0x86
	NodeSuspected    Status = 0x87 // try again
	NotRunning       Status = 0x88 // try another server

	// withPrevious is added to OK or NotExecuted on the wire, if Response.HasPrevious is set.
	withPrevious Status = 0x03
	// objectStorage is added by an Infinispan server, from 2.4 to 2.8, that holds Java objects.
	objectStorage Status = 0x06
)

// IsError reports whether a response with the status has only a message.
func (s Status) IsError() bool { return s >= BadMagic }

// Flags modify a request.
type Flags uint32

// The flags.
const (
	ReturnPrevious Flags = 1 << iota
	DefaultLifespan
	DefaultMaxIdle
	SkipLoader
	SkipIndexing
	SkipListeners
)

// Intelligence is what a client wants to know of the cluster.
type Intelligence uint8

// The kinds of client.
const (
	Basic Intelligence = iota + 1
	TopologyAware
	HashAware
)

// Interests are the kinds of event that a listener wants. Zero is all of them.
type Interests uint32

// The interests.
const (
	WantCreated Interests = 1 << iota
	WantModified
	WantRemoved
	WantExpired
)

// Wants reports whether an event is among the interests.
func (i Interests) Wants(event Op) bool { return i == 0 || i&(1<<(event-EventCreated)) != 0 }

// The errors of reading. After any of them, where the next message begins is unknown.
var (
	ErrMagic     = errors.New("not a Hot Rod message")
	ErrVersion   = errors.New("unknown Hot Rod version")
	ErrOperation = errors.New("unknown Hot Rod operation")
	ErrMalformed = errors.New("malformed Hot Rod message")
)
