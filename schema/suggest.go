package schema

import "strings"

// DidYouMean returns a hint that offers the candidate closest to word, or ""
// if none is close.
func DidYouMean(word string, candidates []string) string {
	folded := foldForSuggestion(word)
	best, limit := "", min(len(folded)/3, 3)+1
	for _, candidate := range candidates {
		c := foldForSuggestion(candidate)
		if len(c) > len(folded)+limit || len(folded) > len(c)+limit {
			continue
		}
		if d := editDistance(folded, c); d <= limit && d < len(c) && candidate != word {
			best, limit = candidate, d-1
		}
	}
	if best == "" {
		return ""
	}
	return suggesting + best + "?"
}

const suggesting = "did you mean "

// Suggested returns the candidate that a hint offers, if the hint is one of [DidYouMean].
func Suggested(hint string) (string, bool) {
	candidate, ok := strings.CutPrefix(hint, suggesting)
	return strings.TrimSuffix(candidate, "?"), ok
}

// foldForSuggestion makes maxIdle, max_idle and max-idle the same word.
func foldForSuggestion(s string) []rune {
	return []rune(strings.Map(func(r rune) rune {
		if r == '-' || r == '_' {
			return -1
		}
		return r
	}, strings.ToLower(s)))
}

// editDistance counts insertions, deletions, substitutions and swaps of neighbours.
func editDistance(a, b []rune) int {
	older, previous, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range previous {
		previous[j] = j
	}
	for i := 1; i <= len(a); i++ {
		row[0] = i
		for j := 1; j <= len(b); j++ {
			substitute := previous[j-1]
			if a[i-1] != b[j-1] {
				substitute++
			}
			row[j] = min(substitute, previous[j]+1, row[j-1]+1)
			if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
				row[j] = min(row[j], older[j-2]+1)
			}
		}
		older, previous, row = previous, row, older
	}
	return previous[len(b)]
}
