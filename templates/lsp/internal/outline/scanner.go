package outline

import "strings"

// What lies beyond these limits is not outlined. configparse refuses such a file.
const (
	maxDepth = 128
	maxNodes = 1_000_000
)

const (
	blanks = " \t"
	spaces = " \t\n"
)

// scanner is a place in a text, with the moves that all syntaxes need.
type scanner struct {
	src   string
	at    int
	nodes int
	json  bool
	// unbalanced is set once a brace or bracket is found to have no partner.
	unbalanced bool
	// byIndent lets indentation close them.
	byIndent bool
}

func (s *scanner) more() bool { return s.at < len(s.src) && s.nodes < maxNodes }

func (s *scanner) has(prefix string) bool { return strings.HasPrefix(s.src[s.at:], prefix) }

// sees reports whether the next byte is one of set.
func (s *scanner) sees(set string) bool {
	return s.at < len(s.src) && strings.IndexByte(set, s.src[s.at]) >= 0
}

// endsAt reports whether the text ends at an offset, or has one of set there.
func (s *scanner) endsAt(offset int, set string) bool {
	return offset >= len(s.src) || strings.IndexByte(set, s.src[offset]) >= 0
}

func (s *scanner) skip(set string) {
	for s.sees(set) {
		s.at++
	}
}

// until moves to the next byte that is one of set, and returns what it passed.
func (s *scanner) until(set string) string {
	start := s.at
	for !s.endsAt(s.at, set) {
		s.at++
	}
	return s.src[start:s.at]
}

// past moves over the next end, and returns what came before it.
func (s *scanner) past(end string) string {
	before, after, _ := strings.Cut(s.src[s.at:], end)
	s.at = len(s.src) - len(after)
	return before
}

// add starts a child of parent at the scanner's place.
func (s *scanner) add(parent *Node, kind Kind) *Node {
	n := &Node{Kind: kind, Parent: parent}
	n.Start, s.nodes = s.at, s.nodes+1
	parent.Children = append(parent.Children, n)
	return n
}

// indentation returns the number of blanks before an offset, and whether its line has nothing else before it.
func indentation(src string, offset int) (width int, first bool) {
	before := strings.TrimRight(src[:offset], blanks)
	return offset - len(before), before == "" || before[len(before)-1] == '\n'
}
