package schema

import (
	"errors"
	"math/big"
	"regexp"
	"strconv"
	"strings"
)

// maxNumberLength keeps exact arithmetic cheap whatever a file holds.
const maxNumberLength = 64

// units reads a number with an optional unit.
type units struct {
	what, base, hint string
	factors          map[string]int64 // by lower-case name
}

var (
	durationUnits = units{
		what: "a duration", base: "milliseconds",
		hint:    "write milliseconds, or a number with ms, s, m, h or d, such as 1.5h",
		factors: map[string]int64{"ms": 1, "s": 1e3, "m": 60e3, "h": 3600e3, "d": 86400e3},
	}
	sizeUnits = units{
		what: "a size", base: "bytes",
		hint: "write bytes, or a number with KB, MB, GB, TB, KiB, MiB, GiB or TiB, such as 400MB",
		factors: map[string]int64{
			"b": 1, "kb": 1e3, "mb": 1e6, "gb": 1e9, "tb": 1e12,
			"kib": 1 << 10, "mib": 1 << 20, "gib": 1 << 30, "tib": 1 << 40,
		},
	}
	quantitySyntax = regexp.MustCompile(`^([-+]?\d*\.?\d+)\s*([A-Za-z]*)$`)
	commaInNumber  = regexp.MustCompile(`^[-+]?\d+,\d`)
)

func (u units) parse(s string) (int64, *ValueError) {
	if n, err := strconv.ParseInt(s, 10, 64); err == nil {
		return n, nil
	}
	if len(s) > maxNumberLength {
		return 0, &ValueError{Problem: "is too long to be " + u.what, Hint: u.hint}
	}
	m := quantitySyntax.FindStringSubmatch(s)
	if m == nil {
		return 0, numberProblem(s, "is not "+u.what, u.hint)
	}
	factor, known := u.factors[strings.ToLower(m[2])]
	switch {
	case m[2] == "" && strings.Contains(m[1], "."):
		return 0, &ValueError{Problem: "has a fraction but no unit", Hint: u.hint}
	case m[2] == "":
		factor = 1
	case !known:
		return 0, &ValueError{Problem: "has an unknown unit", Hint: u.hint}
	}
	// Exact, because 1.1 * 1e9 in floating point is not 1100000000.
	whole, fraction, _ := strings.Cut(m[1], ".")
	n, _ := new(big.Int).SetString(whole+fraction, 10)
	scale := new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(len(fraction))), nil)
	n.Quo(n.Mul(n, big.NewInt(factor)), scale)
	if !n.IsInt64() {
		return 0, &ValueError{Problem: "is too large to count in " + u.base}
	}
	return n.Int64(), nil
}

func parseInt(s string) (int64, *ValueError) {
	n, err := strconv.ParseInt(s, 10, 64)
	switch {
	case errors.Is(err, strconv.ErrRange):
		return 0, &ValueError{Problem: "is too large"}
	case err != nil:
		return 0, numberProblem(s, "is not a whole number", "")
	}
	return n, nil
}

// numberProblem names a comma as the cause when there is one, since 1,500 is
// fifteen hundred to some readers and one and a half to others.
func numberProblem(s, problem, hint string) *ValueError {
	if commaInNumber.MatchString(s) {
		return &ValueError{
			Problem: "has a comma, which could be a decimal mark or a thousands separator",
			Hint:    "write fractions with a point, and whole numbers with no separator",
		}
	}
	return &ValueError{Problem: problem, Hint: hint}
}
