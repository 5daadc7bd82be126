package main

import (
	"encoding/json"
	"fmt"
	"io"
	"net/url"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/schema"
)

type object = map[string]any

func writeJSON(w io.Writer, v any) error {
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	if err := encoder.Encode(v); err != nil {
		return err
	}
	_, err := io.WriteString(w, plainJSON(text.String()))
	return err
}

// report prints the outcome of validate.
func report(w io.Writer, format string, diags configparse.Diagnostics, valid bool) error {
	switch format {
	case "json":
		return writeJSON(w, object{"diagnostics": append(configparse.Diagnostics{}, diags...)})
	case "sarif":
		return writeJSON(w, sarif(diags))
	case "github":
		_, err := io.WriteString(w, annotations(diags))
		return err
	}
	if err := writeDiagnostics(w, diags); err != nil {
		return err
	}
	_, err := fmt.Fprintln(w, verdict(diags, valid))
	return err
}

func verdict(diags configparse.Diagnostics, valid bool) string {
	text, separator := "invalid", ": "
	if valid {
		text = "valid"
	}
	for _, severity := range []configparse.Severity{configparse.Error, configparse.Warning, configparse.Notice} {
		if n := diags.Count(severity); n > 0 {
			if text += fmt.Sprintf("%s%d %s", separator, n, severity); n > 1 {
				text += "s"
			}
			separator = ", "
		}
	}
	return text
}

func withHint(d configparse.Diagnostic) string {
	if d.Hint == "" {
		return d.Message
	}
	return d.Message + "\nhint: " + d.Hint
}

// annotations returns GitHub Actions' workflow commands. The escapes keep a
// file's text from starting a command of its own.
func annotations(diags configparse.Diagnostics) string {
	data := strings.NewReplacer("%", "%25", "\r", "%0D", "\n", "%0A")
	property := strings.NewReplacer("%", "%25", "\r", "%0D", "\n", "%0A", ":", "%3A", ",", "%2C")
	var b strings.Builder
	for _, d := range diags {
		message := withHint(d)
		for _, place := range d.Places() {
			message += "\n" + place.Pos.String() + ": " + place.Message
		}
		fmt.Fprintf(&b, "::%s file=%s,", d.Severity, property.Replace(filepath.ToSlash(d.Pos.File())))
		if d.Pos.Line != 0 {
			fmt.Fprintf(&b, "line=%d,col=%d,", d.Pos.Line, d.Pos.Column)
		}
		fmt.Fprintf(&b, "title=%s::%s\n", d.Code, data.Replace(message))
	}
	return b.String()
}

// sarif returns a log in SARIF 2.1.0.
func sarif(diags configparse.Diagnostics) object {
	var codes []string
	rules, results := []object{}, []object{}
	for _, d := range diags {
		if !slices.Contains(codes, d.Code) {
			codes, rules = append(codes, d.Code), append(rules, object{"id": d.Code})
		}
		level := string(d.Severity)
		if d.Severity == configparse.Notice {
			level = "note"
		}
		related := []object{}
		for i, place := range d.Places() {
			location := sarifLocation(place.Pos)
			location["id"], location["message"] = i, object{"text": place.Message}
			related = append(related, location)
		}
		results = append(results, object{
			"ruleId": d.Code, "ruleIndex": slices.Index(codes, d.Code), "level": level, "message": object{"text": withHint(d)},
			"locations": []object{sarifLocation(d.Pos)}, "relatedLocations": related,
		})
	}
	driver := object{"name": "gridform", "rules": rules}
	return object{
		"$schema": "https://json.schemastore.org/sarif-2.1.0.json", "version": "2.1.0",
		"runs": []object{{"tool": object{"driver": driver}, "columnKind": "unicodeCodePoints", "results": results}},
	}
}

func sarifLocation(pos schema.Position) object {
	uri := url.URL{Path: filepath.ToSlash(pos.File())}
	if filepath.IsAbs(pos.File()) {
		uri.Scheme = "file"
	}
	physical := object{"artifactLocation": object{"uri": uri.String()}}
	if pos.Line != 0 {
		physical["region"] = object{"startLine": pos.Line, "startColumn": pos.Column}
	}
	return object{"physicalLocation": physical}
}
