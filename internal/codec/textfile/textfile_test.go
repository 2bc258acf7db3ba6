package textfile_test

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/didresolver/didresolver/internal/codec/textfile"
)

func gzipped(t *testing.T, data []byte) []byte {
	t.Helper()
	var packed bytes.Buffer
	writer := gzip.NewWriter(&packed)
	if _, err := writer.Write(data); errors.Join(err, writer.Close()) != nil {
		t.Fatal("compressing failed")
	}
	return packed.Bytes()
}

func expectEveryEncodingReads(t *testing.T, text string) {
	t.Helper()
	for _, saved := range []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM,
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		unicode.UTF16(unicode.BigEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
	} {
		data, err := saved.NewEncoder().Bytes([]byte(text))
		if err != nil {
			t.Fatal(err)
		}
		for _, file := range [][]byte{data, gzipped(t, data)} {
			if got, err := textfile.ReadAll(iotest.OneByteReader(bytes.NewReader(file)), int64(len(text))+3); string(got) != text || err != nil {
				t.Errorf("%v, %x: got %q, %v", saved, file, got, err)
			}
		}
	}
}

func TestEncodings(t *testing.T) {
	for _, text := range []string{"", "7", "{\"name\":\"Zoë 🔑\"}\r\n"} {
		expectEveryEncodingReads(t, text)
	}
}

func TestLimitAppliesAfterUnpacking(t *testing.T) {
	file := gzipped(t, bytes.Repeat([]byte("a"), 1000))
	for limit, want := range map[int64]error{999: textfile.ErrTooLarge, 1000: nil} {
		if _, err := textfile.ReadAll(bytes.NewReader(file), limit); !errors.Is(err, want) {
			t.Errorf("with a limit of %d: %v", limit, err)
		}
	}
}

func TestBrokenFileIsNotTakenForAShortOne(t *testing.T) {
	file := gzipped(t, []byte("some text"))
	for size := 2; size < len(file); size++ {
		if got, err := textfile.ReadAll(bytes.NewReader(file[:size]), 100); err == nil {
			t.Errorf("cut to %d bytes: got %q", size, got)
		}
	}
	for _, head := range []string{"", "some text"} {
		failing := io.MultiReader(strings.NewReader(head), iotest.ErrReader(io.ErrClosedPipe))
		if _, err := textfile.ReadAll(failing, 100); !errors.Is(err, io.ErrClosedPipe) {
			t.Errorf("failing after %q: %v", head, err)
		}
	}
}

func FuzzReadAll(f *testing.F) {
	for _, file := range []string{"{}", "\xff\xfe{\x00", "\x00\x00\xfe\xff", "\x1f\x8b\x08"} {
		f.Add(file)
	}
	f.Fuzz(func(t *testing.T, file string) {
		if got, _ := textfile.ReadAll(strings.NewReader(file), 64); len(got) > 64 {
			t.Errorf("%q gives %d bytes", file, len(got))
		}
		if utf8.ValidString(file) && !strings.Contains(file, "\x00") {
			expectEveryEncodingReads(t, "{"+file)
		}
	})
}
