package schema

import (
	"fmt"
	"strconv"
	"strings"
)

// Version is a version of Infinispan's schema. Versions compare with < and ==,
// and zero means that none is stated.
type Version int

// Newest is the latest version that the declarations cover.
const Newest Version = 16*versionBase + 2

const versionBase = 100

// ParseVersion reads a version such as "15.0" or "15".
func ParseVersion(s string) (Version, error) {
	majorText, minorText, dotted := strings.Cut(s, ".")
	if !dotted {
		minorText = "0"
	}
	major, err1 := strconv.ParseUint(majorText, 10, 8)
	minor, err2 := strconv.ParseUint(minorText, 10, 8)
	if err1 != nil || err2 != nil || major == 0 || minor >= versionBase {
		return 0, fmt.Errorf("%q is not a schema version such as 15.0", s)
	}
	return Version(major*versionBase + minor), nil
}

// Major returns the number before the dot.
func (v Version) Major() int { return int(v / versionBase) }

func (v Version) String() string { return fmt.Sprintf("%d.%d", v/versionBase, v%versionBase) }
