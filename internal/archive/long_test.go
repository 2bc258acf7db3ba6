package archive_test

import (
	"bytes"
	"encoding/base64"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/internal/archive"
)

func TestALongLineReadsLikeAShortOne(t *testing.T) {
	for _, repeats := range []int{1, 100_000} {
		data := bytes.Repeat([]byte("\xfb\xff\x00ab"), repeats)
		standard := base64.StdEncoding.EncodeToString(data)
		for _, encoded := range []string{
			standard, base64.RawURLEncoding.EncodeToString(data), standard[:3] + `\r\n` + standard[3:] + `\n`,
		} {
			line := `{"kind":"k","data":"` + encoded + `","n":7,"list":["0a",""],"object":{"a":[1]}}`
			calls := 0
			_, err := archive.Read(strings.NewReader(line), func(_ string, f *archive.Fields) error {
				list := f.HexList("list")
				if calls++; !bytes.Equal(f.Base64("data"), data) || f.Integer("n", 0, 9) != 7 || len(list) != 2 ||
					string(list[0]) != "\n" || string(f.RawObject("object")) != `{"a":[1]}` {
					t.Errorf("a line of %d bytes was misread", len(line))
				}
				return f.Err()
			})
			if err != nil || calls != 1 {
				t.Errorf("a line of %d bytes gave %d records and %v", len(line), calls, err)
			}
			repeated := strings.Replace(line, `"n":7`, `"n":7,"n":8`, 1)
			_, err = archive.Read(strings.NewReader(repeated), func(string, *archive.Fields) error { return nil })
			if err == nil {
				t.Errorf("a repeated name passed in a line of %d bytes", len(line))
			}
		}
	}
}
