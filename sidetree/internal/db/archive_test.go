package db

import (
	"io"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/didresolver/didresolver/internal/archive"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
	"github.com/didresolver/didresolver/sidetree/internal/witness"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/method/evidence"
)

const (
	fileLine   = `{"kind":"sidetree.file","uri":"Qm😀čĊ","data":"+/8="}`
	anchorLine = `{"kind":"sidetree.anchor","network":"ion","height":700001,"index":2,` +
		`"time":"2021-09-11T04:14:32Z","anchorString":"3.Qm"}`
)

func file() protocol.File {
	return protocol.File{URI: "Qm😀čĊ", Data: []byte{0xFB, 0xFF}}
}

func anchor() protocol.Anchor {
	return protocol.Anchor{
		Network:      protocol.ION,
		Position:     evidence.At(700001, 2),
		Time:         time.Date(2021, 9, 11, 4, 14, 32, 0, time.UTC),
		AnchorString: "3.Qm",
	}
}

func readAll(source io.Reader) (records []any, err error) {
	_, err = archive.Read(source, func(kind string, line *archive.Fields) error {
		var record any
		switch kind {
		case kindFile, kindUnusableFile:
			record = readFile(kind, line)
		case kindVersions:
			record = readSchedule(line)
		case kindBlock:
			record = readBlock(line)
		case kindWitnessBlock:
			record = readWitnessBlock(line)
		default:
			record = readAnchor(kind, line)
		}
		if line.Err() == nil {
			records = append(records, record)
		}
		return line.Err()
	})
	return records, err
}

// FuzzArchiveLine checks that what is read is written as a line that reads the same.
func FuzzArchiveLine(f *testing.F) {
	f.Add(fileLine)
	f.Add(anchorLine)
	f.Add(string(jsontree.Encode(witnessBlockLine(witness.Block{Height: 1, Time: time.Unix(9, 0).UTC(), AnchorString: "1.a", Signature: []byte{1}}))))
	f.Add(`{"kind":"sidetree.protocol","network":"sidetree","usedThrough":7,"versions":[{"height":5,"parameters":{"NONCE_SIZE":8}}]}`)
	f.Add(string(jsontree.Encode(blockLine(blockAt(1)))))
	f.Fuzz(func(t *testing.T, text string) {
		records, _ := readAll(strings.NewReader(text))
		for _, record := range records {
			var line *jsontree.Object
			switch record := record.(type) {
			case protocol.File:
				line = FileLine(record)
			case protocol.Anchor:
				line = AnchorLine(record)
			case usedSchedule:
				line = scheduleLine(record)
			case witness.Block:
				line = witnessBlockLine(record)
			case protocol.Block:
				line = blockLine(record)
			}
			wantRecord(t, string(jsontree.Encode(line)), record)
		}
	})
}

// with returns line with one member set to the given JSON text.
func with(t *testing.T, line, member, text string) string {
	t.Helper()
	object, err := jsontree.Strict.ParseObject([]byte(line))
	if err != nil {
		t.Fatal(err)
	}
	value, err := jsontree.Strict.Parse([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return string(jsontree.Encode(object.Set(member, value)))
}

func wantRecord(t *testing.T, line string, want any) {
	t.Helper()
	if got, err := readAll(strings.NewReader(line)); err != nil || !reflect.DeepEqual(got, []any{want}) {
		t.Errorf("%s: got %v, %v, want %v", line, got, err, want)
	}
}

func wantFault(t *testing.T, line, reason string) {
	t.Helper()
	got, err := readAll(strings.NewReader(line))
	if len(got) != 0 || err == nil || !strings.HasPrefix(err.Error(), "line 1: ") || !strings.Contains(err.Error(), reason) {
		t.Errorf("%.200s: got %v, %v, want a fault with %q", line, got, err, reason)
	}
}

func TestTimesBecomeWholeSecondsInUTC(t *testing.T) {
	for _, text := range []string{
		"2021-09-11T06:14:32+02:00", "2021-09-10T22:44:32-05:30", "2021-09-11T06:14:32+0200", "2021-09-11T06:14:32+02",
		"2021-09-11T04:14:32-00:00", "2021-09-11T04:14:32.999Z", "2021-09-11t04:14:32z", "2021-09-11 04:14:32Z",
		"2021-09-11 06:14:32 +0200", "2021-09-11 06:14:32 +02:00", "2021-09-11T06:14:32 +02:00",
	} {
		wantRecord(t, with(t, anchorLine, "time", `"`+text+`"`), anchor())
	}
	for _, text := range []string{
		"", "2021-09-11", "2021-09-11T04:14:32", "2021-09-11T04:14:32 CET", "2021-02-30T00:00:00Z",
		"1970-01-01T00:00:00+01:00", "9999-12-31T23:59:59-01:00",
	} {
		wantFault(t, with(t, anchorLine, "time", `"`+text+`"`), "a time since 1970 with its zone")
	}
}

func TestEverySpellingOfBase64(t *testing.T) {
	for _, text := range []string{`"+/8="`, `"+/8"`, `"-_8="`, `"-_8"`, `"+/\r\n8=\n"`} {
		wantRecord(t, with(t, fileLine, "data", text), file())
	}
	wantRecord(t, with(t, fileLine, "data", `""`), protocol.File{URI: file().URI, Data: []byte{}})
}

func TestAnchorFields(t *testing.T) {
	wantRecord(t, with(t, anchorLine, "comment", `"unknown members are passed over"`), anchor())
	wantRecord(t, with(t, anchorLine, "height", "7.00001e5"), anchor())

	want := anchor()
	want.Position = evidence.At(evidence.HeightLimit-1, evidence.IndexLimit-1)
	wantRecord(t, with(t, with(t, anchorLine, "height", "4294967295"), "index", "999999"), want)

	// An anchor string that breaks the method's rules is evidence all the same.
	want = anchor()
	want.AnchorString = ""
	wantRecord(t, with(t, anchorLine, "anchorString", `""`), want)

	want = anchor()
	for _, want.Network = range []protocol.Network{protocol.Sidetree, protocol.IONTest} {
		wantRecord(t, with(t, anchorLine, "network", `"`+string(want.Network)+`"`), want)
	}
}

func TestFaultyFields(t *testing.T) {
	tooLong := `"` + strings.Repeat("x", 2001) + `"`
	for _, c := range []struct{ line, member, value, reason string }{
		{fileLine, "kind", "null", `"kind" is missing`},
		{fileLine, "uri", "1", `"uri" is missing or not a string`},
		{fileLine, "uri", tooLong, `"uri" is longer than`},
		{fileLine, "data", "null", `"data" is missing`},
		{fileLine, "data", `"a!b"`, `"data" is not base64`},
		{fileLine, "data", `"+_8"`, `"data" is not base64`},
		{anchorLine, "network", `"moon"`, `unknown network "moon": it must be one of ["ion" "ion:test" "sidetree"]`},
		{anchorLine, "height", `"1"`, `"height" must be a whole number`},
		{anchorLine, "height", "-1", `"height" must be a whole number`},
		{anchorLine, "height", "1.5", `"height" must be a whole number`},
		{anchorLine, "height", "1e999", `"height" must be a whole number`},
		{anchorLine, "height", "4294967296", "from 0 to 4294967295"},
		{anchorLine, "index", "1000000", `"index" must be a whole number from 0 to 999999`},
		{anchorLine, "time", "1631333672", `"time" is missing or not a string`},
		{anchorLine, "anchorString", tooLong, `"anchorString" is longer than`},
	} {
		wantFault(t, with(t, c.line, c.member, c.value), c.reason)
	}
}

func TestLineHoldsOneObject(t *testing.T) {
	for _, line := range []string{"{", "null", "[" + fileLine + "]", fileLine + fileLine, `{"uri":"",` + fileLine[1:], "{\"a\":\"\xFF\"}"} {
		wantFault(t, line, "each line must hold one record")
	}
}
