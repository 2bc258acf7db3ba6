package archive_test

import (
	"reflect"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/method/evidence"
)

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

func wantRecord(t *testing.T, line string, want evidence.Record) {
	t.Helper()
	if got, err := readAll(strings.NewReader(line)); err != nil || !reflect.DeepEqual(got, []evidence.Record{want}) {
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
	wantRecord(t, with(t, fileLine, "data", `""`), evidence.SidetreeFile{URI: file().URI, Data: []byte{}})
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
	for _, want.Network = range []evidence.SidetreeNetwork{evidence.Sidetree, evidence.IONTest} {
		wantRecord(t, with(t, anchorLine, "network", `"`+string(want.Network)+`"`), want)
	}
}

func TestFaultyFields(t *testing.T) {
	tooLong := `"` + strings.Repeat("x", 2001) + `"`
	for _, c := range []struct{ line, member, value, reason string }{
		{fileLine, "kind", `"shopping.list"`, `unknown kind "shopping.list"`},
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
