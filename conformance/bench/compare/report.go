//go:build linux

package main

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

const tableHead = "| Scenario | Figure | gridform | Peer | Its figure | Ratio | Target | Holds |\n|---|---|--:|---|--:|--:|---|---|\n"

// A target is a bound, with the sign that tells which side of it is good.
type target struct {
	sign  string
	bound float64
	// points bounds the difference from the peer, in place of the ratio.
	points bool
}

func atLeast(bound float64) target { return target{sign: "≥", bound: bound} }
func atMost(bound float64) target  { return target{sign: "≤", bound: bound} }

// withinPoints lets a percentage fall so far short of the peer's.
func withinPoints(short float64) target { return target{"≥", -short, true} }

// judge returns the cells Target and Holds. NaN stands for a value that was not measured.
func (t target) judge(value float64) (wanted, verdict string) {
	switch wanted = fmt.Sprintf("%s %.3g", t.sign, t.bound); {
	case t == target{}:
		return "", ""
	case math.IsNaN(value):
		return wanted, "not measured"
	case t.sign == "≥" && value >= t.bound, t.sign == "≤" && value <= t.bound:
		return wanted, "yes"
	}
	return wanted, "**no**"
}

func tableRow(cells ...string) string { return "| " + strings.Join(cells, " | ") + " |\n" }

func (s scenario) table(results map[string]samples) string {
	var text strings.Builder
	for _, r := range s.rows {
		ours, theirs := results[s.contenders[0].name][r.figure], results[r.peer][r.figure]
		judged, ratio := median(ours), ""
		switch {
		case r.peer == "":
		case len(theirs) == 0:
			judged = math.NaN()
		case r.target.points:
			judged -= median(theirs)
			ratio = fmt.Sprintf("%+.1f points", judged)
		default:
			if judged /= median(theirs); median(theirs) != 0 {
				ratio = number(judged)
			}
		}
		wanted, verdict := r.target.judge(judged)
		text.WriteString(tableRow(s.name, r.figure, summary(ours), r.peer, summary(theirs), ratio, wanted, verdict))
	}
	return text.String()
}

// notes returns a list item that tells the work, and what to distrust in its figures.
func (s scenario) notes(results map[string]samples) string {
	text := fmt.Sprintf("- %#q: %s.", s.name, s.work)
	for _, c := range s.contenders {
		if generatorIsLimit(results[c.name]) {
			text += fmt.Sprintf(" **The generator was the limit for %s**, so go by CPU time.", c.name)
		}
		if busy := median(results[c.name][compilerBusy]); busy > warmEnough {
			text += fmt.Sprintf(" **%s was not fully warm**: it was compiling for %.0f%% of the time. Raise -warm.", c.name, busy)
		}
	}
	return text + "\n"
}

func summary(values []float64) string {
	if len(values) == 0 {
		return ""
	}
	if text := number(median(values)); len(values) == 1 || text == number(0) {
		return text
	}
	return fmt.Sprintf("%s ±%.0f%%", number(median(values)), 100*spread(values))
}

// number gives about three significant digits, with no exponent.
func number(x float64) string {
	decimals := 0
	for _, limit := range []float64{100, 10, 1} {
		if math.Abs(x) < limit {
			decimals++
		}
	}
	return strconv.FormatFloat(x, 'f', decimals, 64)
}
