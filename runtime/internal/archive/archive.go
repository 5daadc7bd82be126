// Package archive is the format of a backup, which is written and read as a stream.
//
// After a line with its version come frames: a kind, a length of four bytes, that many
// bytes, and the CRC-32C of the whole archive so far but for the earlier checksums. So a
// frame that is lost, repeated or moved is noticed, like one that is damaged.
package archive

import (
	"errors"
	"time"
)

const (
	version    = 1
	headerLine = "gridform backup %d\n"
)

// The kinds of frame. The manifest comes first, and the end last.
// A release refuses a kind that it does not know, so it never restores only a part.
const (
	manifestFrame = 'M' // JSON
	cacheFrame    = 'C' // the name of the cache whose entries follow
	entriesFrame  = 'E'
	countersFrame = 'N' // JSON
	endFrame      = 'Z'
)

const (
	// frameTarget is the size after which a frame of entries ends.
	frameTarget = 128 << 10
	// maxFrame has room for the largest entry.
	maxFrame = 1<<30 + 1<<20
	// maxManifest has room for all the schemas and definitions that a cluster can have.
	maxManifest = 256 << 20
)

// ErrInvalid marks what is not a whole archive that this release can read.
var ErrInvalid = errors.New("the backup cannot be read")

// Manifest is all of a backup but its entries.
type Manifest struct {
	Created     time.Time    `json:"created"`
	Release     string       `json:"release"`
	Cluster     string       `json:"cluster"`
	Revision    uint64       `json:"revision"`
	Definitions []Definition `json:"definitions"`
	Schemas     []Schema     `json:"schemas"`
	// Counters have a frame of their own, so a [Reader] has them only once it has read the entries.
	Counters []Counter `json:"-"`
}

// Definition is a cache or a template.
type Definition struct {
	Name string `json:"name"`
	// XML is its declaration, with placeholders as they were written.
	XML string `json:"xml"`
	// Parent is the one that it inherits from, if any.
	Parent   string `json:"parent,omitempty"`
	Template bool   `json:"template,omitempty"`
	Volatile bool   `json:"volatile,omitempty"`
	// Masked is set if secrets were taken out of XML.
	Masked bool `json:"masked,omitempty"`
	// KeyType and ValueType are the media types of a cache's entries.
	KeyType   string `json:"keyType,omitempty"`
	ValueType string `json:"valueType,omitempty"`
}

// Schema is a Protobuf schema.
type Schema struct {
	Name string `json:"name"`
	Text string `json:"text"`
}

// Counter is one with its value.
type Counter struct {
	Name string `json:"name"`
	// Element and Attributes are those of its declaration.
	Element    string            `json:"element"`
	Attributes map[string]string `json:"attributes"`
	Value      int64             `json:"value"`
	// Since is when its lifespan began, in Unix milliseconds, or 0.
	Since int64 `json:"since,omitempty"`
}
