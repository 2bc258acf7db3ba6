package textfile_test

import (
	"testing"
	"time"

	"github.com/didresolver/didresolver/internal/codec/textfile"
)

func TestSpellingsOfOneMoment(t *testing.T) {
	want := time.Date(2024, time.March, 1, 9, 0, 0, 0, time.UTC)
	for _, text := range []string{
		"2024-03-01T09:00:00Z", "2024-03-01t09:00:00.000z", "2024-03-01T11:00:00+0200", "2024-03-01 04:00:00-05", "2024-03-01 10:00:00 +01:00",
	} {
		if got, ok := textfile.ParseTime(text); !ok || !got.Equal(want) {
			t.Errorf("%s: got %v, %t", text, got, ok)
		}
	}
	for _, text := range []string{"", "2024-03-01", "2024-03-01T09:00:00", "1969-12-31T23:59:59Z"} {
		if got, ok := textfile.ParseTime(text); ok {
			t.Errorf("%s: got %v", text, got)
		}
	}
}

func FuzzParseTime(f *testing.F) {
	f.Add("2024-03-01 10:00:00.5 +01:00")
	f.Fuzz(func(t *testing.T, text string) {
		if parsed, ok := textfile.ParseTime(text); ok {
			if again, _ := textfile.ParseTime(parsed.Format(time.RFC3339Nano)); !again.Equal(parsed) {
				t.Errorf("%q was %v, and then %v", text, parsed, again)
			}
		}
	})
}
