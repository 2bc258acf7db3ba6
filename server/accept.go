package server

import (
	"slices"
	"strconv"
	"strings"
)

// A mediaRange is one entry of an Accept header.
type mediaRange struct {
	// name is in lower case, without parameters.
	name     string
	profiles []string
	weight   float64
}

// parseAccept reads an Accept header (RFC 9110, section 12.5.1). It departs from the RFC, and from package mime,
// in accepting a profile URL without quotes, because clients send those.
func parseAccept(header string) (ranges []mediaRange) {
	for _, entry := range splitOutsideQuotes(header, ',') {
		parts := splitOutsideQuotes(entry, ';')
		r := mediaRange{name: strings.ToLower(strings.TrimSpace(parts[0])), weight: 1}
		for _, parameter := range parts[1:] {
			name, value, _ := strings.Cut(parameter, "=")
			value = strings.Trim(value, " \t\"")
			switch strings.ToLower(strings.TrimSpace(name)) {
			case "profile":
				r.profiles = strings.Fields(value)
			case "q":
				if weight, err := strconv.ParseFloat(value, 64); err == nil && weight >= 0 && weight <= 1 {
					r.weight = weight
				}
			}
		}
		if r.name != "" {
			ranges = append(ranges, r)
		}
	}
	return ranges
}

func splitOutsideQuotes(text string, separator byte) (parts []string) {
	start, quoted := 0, false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '"':
			quoted = !quoted
		case c == '\\' && quoted:
			i++
		case c == separator && !quoted:
			parts, start = append(parts, text[start:i]), i+1
		}
	}
	return append(parts, text[start:])
}

func (r mediaRange) hasProfile(profile string) bool { return slices.Contains(r.profiles, profile) }
