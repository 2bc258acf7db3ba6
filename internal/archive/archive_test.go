package archive_test

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"reflect"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf16"

	"github.com/didresolver/didresolver/internal/archive"
)

const (
	// In UTF-16 the URI holds a surrogate pair, and the bytes of CR and LF.
	fileLine   = `{"kind":"sidetree.file","uri":"Qm😀čĊ","data":"+/8="}`
	anchorLine = `{"kind":"sidetree.anchor","network":"ion","height":700001,"index":2,` +
		`"time":"2021-09-11T04:14:32Z","anchorString":"3.Qm"}`
	twoLines = fileLine + "\n" + anchorLine + "\n"
)

// readAll returns the kind of each record, with its URI or its anchor string.
func readAll(source io.Reader) (records []string, err error) {
	_, err = archive.Read(source, func(kind string, record *archive.Fields) error {
		records = append(records, fmt.Sprint(kind, " ", record.Get("uri"), " ", record.Get("anchorString")))
		return nil
	})
	return records, err
}

func gzipped(t testing.TB, text string) string {
	t.Helper()
	var packed strings.Builder
	writer := gzip.NewWriter(&packed)
	if _, err := io.WriteString(writer, text); errors.Join(err, writer.Close()) != nil {
		t.Fatal("cannot compress")
	}
	return packed.String()
}

func inUTF16(order binary.AppendByteOrder, text string) string {
	var out []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		out = order.AppendUint16(out, unit)
	}
	return string(out)
}

func inUTF32(order binary.AppendByteOrder, text string) string {
	var out []byte
	for _, r := range text {
		out = order.AppendUint32(out, uint32(r))
	}
	return string(out)
}

func TestReadsHoweverItWasSaved(t *testing.T) {
	const mark = "\uFEFF"
	layouts := map[string]string{
		"LF":           twoLines,
		"CRLF":         strings.ReplaceAll(twoLines, "\n", "\r\n"),
		"CR":           strings.ReplaceAll(twoLines, "\n", "\r"),
		"no last LF":   strings.TrimSuffix(twoLines, "\n"),
		"blank lines":  "\n \t\r\n\r " + fileLine + "\u00A0\n\n\t" + anchorLine + " \n\n ",
		"joined files": fileLine + "\n" + mark + anchorLine + "\r\n\x1A",
		"long line":    "{" + strings.Repeat(" ", 70_000) + twoLines[1:],
	}
	for layout, text := range layouts {
		for encoding, encoded := range map[string]string{
			"UTF-8":           text,
			"UTF-8 marked":    mark + text,
			"UTF-16LE":        inUTF16(binary.LittleEndian, text),
			"UTF-16BE":        inUTF16(binary.BigEndian, text),
			"UTF-16LE marked": inUTF16(binary.LittleEndian, mark+text),
			"UTF-16BE marked": inUTF16(binary.BigEndian, mark+text),
			"UTF-32LE marked": inUTF32(binary.LittleEndian, mark+text),
			"UTF-32BE marked": inUTF32(binary.BigEndian, mark+text),
		} {
			for delivery, source := range map[string]io.Reader{
				"whole":        strings.NewReader(encoded),
				"byte by byte": iotest.OneByteReader(strings.NewReader(encoded)),
				"gzip":         strings.NewReader(gzipped(t, encoded)),
				"joined gzips": strings.NewReader(gzipped(t, encoded[:1]) + gzipped(t, encoded[1:])),
			} {
				if got, err := readAll(source); err != nil || !reflect.DeepEqual(got, []string{"sidetree.file Qm😀čĊ <nil>", "sidetree.anchor <nil> 3.Qm"}) {
					t.Errorf("%s, %s, %s: got %v, %v", layout, encoding, delivery, got, err)
				}
			}
		}
	}
}

func TestEmptyArchive(t *testing.T) {
	for _, text := range []string{"", "\n", "\r\n\r\n", "\uFEFF", "\xFF\xFE", "\xFE\xFF", gzipped(t, "")} {
		if got, err := readAll(strings.NewReader(text)); err != nil || len(got) != 0 {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
}

func TestErrorNamesTheLine(t *testing.T) {
	for _, end := range []string{"\n", "\r\n", "\r"} {
		text := strings.Join([]string{fileLine, "", " ", "{", anchorLine}, end)
		for _, source := range []io.Reader{strings.NewReader(text), iotest.OneByteReader(strings.NewReader(text))} {
			if got, err := readAll(source); err == nil || !strings.HasPrefix(err.Error(), "line 4: ") || len(got) != 1 {
				t.Errorf("%q: got %v, %v, want one record and a fault in line 4", end, got, err)
			}
		}
	}
}

// The handler's error is io.EOF, which must not be taken for the archive's end.
func TestHandlerErrorStopsTheRead(t *testing.T) {
	calls := 0
	_, err := archive.Read(strings.NewReader("\n"+twoLines), func(string, *archive.Fields) error {
		calls++
		return io.EOF
	})
	if !errors.Is(err, io.EOF) || !strings.HasPrefix(err.Error(), "line 2: ") || calls != 1 {
		t.Errorf("got %v after %d calls", err, calls)
	}
}

func TestReadErrorKeepsItsCause(t *testing.T) {
	cause := errors.New("the disk failed")
	for before, want := range map[string]string{
		"":                           "reading the file: the disk failed",
		fileLine + "\n" + anchorLine: "line 2: the disk failed",
		gzipped(t, twoLines):         "line 3: the disk failed",
	} {
		_, err := readAll(io.MultiReader(strings.NewReader(before), iotest.ErrReader(cause)))
		if !errors.Is(err, cause) || err.Error() != want {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestDamagedGzip(t *testing.T) {
	packed := []byte(gzipped(t, twoLines))
	for size := 2; size < len(packed); size++ {
		if _, err := readAll(bytes.NewReader(packed[:size])); !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Errorf("cut to %d of %d bytes: got %v", size, len(packed), err)
		}
	}
	packed[len(packed)-8] ^= 1
	if _, err := readAll(bytes.NewReader(packed)); !errors.Is(err, gzip.ErrChecksum) {
		t.Errorf("got %v, want a wrong checksum", err)
	}
}

func TestLineLimit(t *testing.T) {
	longest := strings.Repeat(" ", archive.MaxLineSize-len(fileLine)) + fileLine
	got, err := readAll(io.MultiReader(strings.NewReader(longest), strings.NewReader("\r\n "), strings.NewReader(longest)))
	if want := "line 2: the line is longer than 64 MiB"; err == nil || err.Error() != want || len(got) != 1 {
		t.Errorf("got %d records and %v, want one and %q", len(got), err, want)
	}
}

// FuzzRead checks that the outcome does not depend on how the bytes arrive.
func FuzzRead(f *testing.F) {
	for _, seed := range []string{
		twoLines, "\uFEFF\r\n" + anchorLine + "\r{", gzipped(f, twoLines),
		inUTF16(binary.LittleEndian, twoLines), inUTF32(binary.BigEndian, "\uFEFF"+fileLine),
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		whole, wholeErr := readAll(bytes.NewReader(text))
		slow, slowErr := readAll(iotest.OneByteReader(bytes.NewReader(text)))
		if (wholeErr == nil) != (slowErr == nil) || !reflect.DeepEqual(whole, slow) {
			t.Fatalf("whole: %v, %v; byte by byte: %v, %v", whole, wholeErr, slow, slowErr)
		}
	})
}
