package textfile

import (
	"strings"
	"time"
)

// ParseTime reads a time from 1970 to 9999 that has its zone or offset, and returns it in UTC.
func ParseTime(text string) (_ time.Time, ok bool) {
	// RFC 3339 allows lower case and a space, and ISO 8601 the shorter offsets.
	normal := strings.ToUpper(text)
	if !strings.Contains(normal, "T") {
		normal = strings.Replace(normal, " ", "T", 1)
	}
	for _, offset := range []string{"Z07:00", "Z0700", "Z07", " Z07:00", " Z0700"} {
		parsed, err := time.Parse("2006-01-02T15:04:05"+offset, normal)
		if parsed = parsed.UTC(); err == nil && parsed.Year() >= 1970 && parsed.Year() <= 9999 {
			return parsed, true
		}
	}
	return time.Time{}, false
}
