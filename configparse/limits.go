package configparse

// MaxFileSize is the largest configuration or properties file, in bytes.
const MaxFileSize = 16 << 20

// These limits hold for one file together with all that it includes.
const (
	maxTotalSize    = 64 << 20  // bytes
	maxItems        = 1_000_000 // elements, attributes and values, with YAML aliases expanded
	maxDepth        = 64        // nested elements, maps and lists
	maxIncludes     = 2000      // files
	maxIncludeDepth = 16
)

const (
	maxValueLength      = 1 << 20 // bytes of one value, with its placeholders resolved
	maxPlaceholderDepth = 8       // placeholders within the defaults of placeholders
	maxDiagnostics      = 1000    // of one severity in one report
)
