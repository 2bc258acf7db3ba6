package jsonpatch_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/internal/codec/jsonpatch"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
)

// apply also checks that neither argument changes, whatever the outcome.
func apply(t *testing.T, document *jsontree.Object, operations []any) (*jsontree.Object, error) {
	t.Helper()
	inputs := []any{document, operations}
	before := string(jsontree.Encode(inputs))
	patch, err := jsonpatch.Parse(operations)
	var patched *jsontree.Object
	if err == nil {
		patched, err = patch.Apply(document)
		checkEdit(t, patch, document, patched, err)
	}
	if after := string(jsontree.Encode(inputs)); after != before {
		t.Fatalf("the inputs %s became %s", before, after)
	}
	if (err == nil) == (patched == nil) {
		t.Fatalf("got %v with the error %v", patched, err)
	}
	return patched, err
}

func applyText(t *testing.T, document, operations string) (string, error) {
	t.Helper()
	inputs, err := jsontree.ECMAScript.ParseObject([]byte(`{"doc":` + document + `,"patch":[` + operations + `]}`))
	if err != nil {
		t.Fatal(err)
	}
	object, _ := inputs.Object("doc")
	values, _ := inputs.Array("patch")
	patched, err := apply(t, object, values)
	return string(jsontree.Encode(patched)), err
}

func wantResult(t *testing.T, document, operations, want string) {
	t.Helper()
	if got, err := applyText(t, document, operations); err != nil || got != want {
		t.Errorf("%.200s: got %.200s, %v, want %.200s", operations, got, err, want)
	}
}

func wantInvalid(t *testing.T, document, operations, reason string) {
	t.Helper()
	got, err := applyText(t, document, operations)
	if err == nil || errors.Is(err, jsonpatch.ErrNotAnObject) || !strings.Contains(err.Error(), reason) {
		t.Errorf("%.200s: got %.200s, %v, want an error with %q", operations, got, err, reason)
	}
}

func wantNoObject(t *testing.T, document, operations string) {
	t.Helper()
	if got, err := applyText(t, document, operations); !errors.Is(err, jsonpatch.ErrNotAnObject) {
		t.Errorf("%s: got %s, %v, want ErrNotAnObject", operations, got, err)
	}
}

// everyUse returns an operation for each place in which a pointer can stand.
func everyUse(pointer string) []string {
	return []string{
		`{"op":"add","path":"` + pointer + `","value":1}`,
		`{"op":"replace","path":"` + pointer + `","value":1}`,
		`{"op":"test","path":"` + pointer + `","value":1}`,
		`{"op":"remove","path":"` + pointer + `"}`,
		`{"op":"copy","from":"` + pointer + `","path":"/id"}`,
		`{"op":"move","from":"` + pointer + `","path":"/id"}`,
		`{"op":"copy","from":"/id","path":"` + pointer + `"}`,
		`{"op":"move","from":"/id","path":"` + pointer + `"}`,
	}
}

func TestNegativeIndex(t *testing.T) {
	for _, operation := range everyUse("/a/-1") {
		wantInvalid(t, `{"id":1,"a":[1,1]}`, operation, "not an array index")
	}
}

func TestIndexHasOneSpelling(t *testing.T) {
	for _, pointer := range []string{"/a/01", "/a/+1", "/a/-0", "/a/1e0", `/a/1\n`, "/a/00/b", "/a/-/b"} {
		for _, operation := range everyUse(pointer) {
			wantInvalid(t, `{"id":1,"a":[{"b":1},1]}`, operation, "not an array index")
		}
	}
	for _, operation := range append(everyUse("/a/2"), everyUse("/a/99999999999999999999")...) {
		wantInvalid(t, `{"id":1,"a":[1]}`, operation, "past the end")
	}
	wantResult(t, `{"a":[]}`, `{"op":"add","path":"/a/0","value":1},{"op":"add","path":"/a/-","value":2}`, `{"a":[1,2]}`)
	wantResult(t, `{"01":1}`, `{"op":"move","from":"/01","path":"/-1"}`, `{"-1":1}`)
}

func TestPointerSyntax(t *testing.T) {
	for _, pointer := range []string{"junk/id", "id", "#/id", "/~2", "/~", "/~/a"} {
		for _, operation := range everyUse(pointer) {
			wantInvalid(t, `{"id":1,"~2":1,"~":1}`, operation, "not a JSON Pointer")
		}
	}
	wantResult(t, `{"~1":1,"/":2}`, `{"op":"move","from":"/~01","path":"/a~1~0"}`, `{"/":2,"a/~":1}`)
}

func TestEmptyToken(t *testing.T) {
	const document = `{"":{"q":1},"a":{"":[2]}}`
	for operation, want := range map[string]string{
		`{"op":"test","path":"//q","value":1}`:      document,
		`{"op":"replace","path":"/","value":3}`:     `{"":3,"a":{"":[2]}}`,
		`{"op":"add","path":"//","value":3}`:        `{"":{"q":1,"":3},"a":{"":[2]}}`,
		`{"op":"add","path":"/a//0","value":3}`:     `{"":{"q":1},"a":{"":[3,2]}}`,
		`{"op":"remove","path":"/a/"}`:              `{"":{"q":1},"a":{}}`,
		`{"op":"move","from":"/a/","path":"/"}`:     `{"":[2],"a":{}}`,
		`{"op":"copy","from":"//q","path":"/a//-"}`: `{"":{"q":1},"a":{"":[2,1]}}`,
	} {
		wantResult(t, document, operation, want)
	}
	wantInvalid(t, document, `{"op":"add","path":"/a//","value":1}`, "not an array index")
	wantInvalid(t, document, `{"op":"move","from":"/","path":"//r"}`, "into itself")
	wantInvalid(t, `{"a":1}`, `{"op":"replace","path":"/","value":1}`, "no member")
	wantResult(t, `{"":1}`, `{"op":"add","path":"/a","value":{"":2}}`, `{"":1,"a":{"":2}}`)
}

func TestNullIsNotAbsence(t *testing.T) {
	wantInvalid(t, `{}`, `{"op":"test","path":"/a","value":null}`, "no member")
	wantInvalid(t, `{"a":null}`, `{"op":"test","path":"/a"}`, "needs a value")
	wantResult(t, `{}`, `{"op":"add","path":"/a","value":null},{"op":"test","path":"/a","value":null}`, `{"a":null}`)
	wantResult(t, `{"a":null}`, `{"op":"move","from":"/a","path":"/b"}`, `{"b":null}`)
}

func TestNumbersAreTestedByValue(t *testing.T) {
	const document = `{"a":{"x":1,"y":[100,"A"]},"big":9007199254740993}`
	wantResult(t, document, `{"op":"test","path":"/a","value":{"y":[1e2,"\u0041"],"x":1.0}}`, document)
	wantInvalid(t, document, `{"op":"test","path":"/big","value":9007199254740992}`, "fails")
}

func TestWhatMakesTheLibraryPanic(t *testing.T) {
	const document = `{"a":[null]}`
	wantResult(t, document, `{"op":"test","path":"/a","value":[null]}`, document)
	wantInvalid(t, document, `{"op":"test","path":"/a","value":[1]}`, "fails")
	wantInvalid(t, document, `{"op":"test","path":""}`, "needs a value")
	wantInvalid(t, document, `{"op":"add","path":"/a/0/b","value":1}`, "neither an object nor an array")
	wantInvalid(t, document, `{"op":"replace","path":"","value":null},{"op":"add","path":"/a","value":1}`, "neither")
}

func TestResultIsAnObject(t *testing.T) {
	const document = `{"a":{}}`
	for _, op := range []string{"add", "replace"} {
		wantResult(t, document, `{"op":"`+op+`","path":"","value":{"b":1}},{"op":"add","path":"/c","value":2}`, `{"b":1,"c":2}`)
		for _, value := range []string{"null", "[]", "1", `"a"`} {
			wantNoObject(t, document, `{"op":"`+op+`","path":"","value":`+value+`}`)
		}
	}
	wantNoObject(t, document, `{"op":"remove","path":"","value":{}}`)
	wantNoObject(t, `{"a":[]}`, `{"op":"move","from":"/a","path":""}`)
	wantResult(t, document, `{"op":"test","path":"","value":{"a":{}}}`, document)
}

func TestFromAndToTheRoot(t *testing.T) {
	const document = `{"a":{"b":1},"c":[{"d":2}]}`
	for operations, want := range map[string]string{
		`{"op":"copy","from":"/a","path":""}`:                                         `{"b":1}`,
		`{"op":"move","from":"/c/0","path":""}`:                                       `{"d":2}`,
		`{"op":"move","from":"","path":""},{"op":"copy","from":"","path":""}`:         document,
		`{"op":"remove","path":"/c"},{"op":"copy","from":"","path":"/e"}`:             `{"a":{"b":1},"e":{"a":{"b":1}}}`,
		`{"op":"remove","path":""},{"op":"add","path":"","value":{"f":3}}`:            `{"f":3}`,
		`{"op":"move","from":"/c","path":""},{"op":"move","from":"/0","path":""}`:     `{"d":2}`,
		`{"op":"copy","from":"/a/b","path":""},{"op":"replace","path":"","value":{}}`: `{}`,
	} {
		wantResult(t, document, operations, want)
	}
	wantInvalid(t, document, `{"op":"move","from":"","path":"/e"}`, "into itself")
	wantInvalid(t, document, `{"op":"remove","path":""},{"op":"replace","path":"","value":{}}`, "has been removed")
}

func TestMoveIntoItsOwnChild(t *testing.T) {
	wantInvalid(t, `{"a":[{},{}]}`, `{"op":"move","from":"/a/0","path":"/a/0/b"}`, "into itself")
	wantResult(t, `{"a":1}`, `{"op":"move","from":"/a","path":"/ab"}`, `{"ab":1}`)
	wantResult(t, `{"a":[1,2]}`, `{"op":"move","from":"/a/0","path":"/a/0"}`, `{"a":[1,2]}`)
	wantResult(t, `{"a":{}}`, `{"op":"copy","from":"/a","path":"/a/b"}`, `{"a":{"b":{}}}`)
}

// Parse takes an array of trees, so a null patch cannot be expressed, and the
// caller's dialect has either refused a repeated name or kept one member of it.
func TestRepeatedNamesAndNullOperations(t *testing.T) {
	wantResult(t, `{}`, `{"op":"add","path":"/a","value":{"b":1,"b":2}}`, `{"a":{"b":2}}`)
	wantInvalid(t, `{}`, `null`, "not an object")
	wantResult(t, `{"a":1}`, ``, `{"a":1}`)
}

func TestCopyLimit(t *testing.T) {
	doubling := strings.Repeat(`,{"op":"copy","from":"/a","path":"/a/-"}`, 20)[1:]
	wantInvalid(t, `{"a":[1]}`, doubling, "copies more than")

	half := `"` + strings.Repeat("x", jsonpatch.MaxCopied/2-len(`""`)) + `"`
	document := `{"a":` + half + `,"n":1}`
	const twice = `{"op":"copy","from":"/a","path":"/a"},{"op":"copy","from":"/a","path":"/a"}`
	wantResult(t, document, twice+`,{"op":"move","from":"/n","path":"/m"}`, `{"a":`+half+`,"m":1}`)
	wantInvalid(t, document, twice+`,{"op":"copy","from":"/n","path":"/m"}`, "operation 2: the patch copies more than")
}

func TestHTMLIsNotEscaped(t *testing.T) {
	wantResult(t, `{"<":"&"}`, `{"op":"add","path":"/>","value":"<&>"}`, `{"<":"&",">":"<&>"}`)
}

func TestDigitsPassThrough(t *testing.T) {
	const numbers = `[1.0,-0,1E+2,1e999,0.1234567890123456789012345]`
	wantResult(t, `{"a":`+numbers+`}`, `{"op":"copy","from":"/a","path":"/b"},{"op":"add","path":"/c","value":`+numbers+`}`,
		`{"a":`+numbers+`,"b":`+numbers+`,"c":`+numbers+`}`)
}

func TestHalfSurrogatePairs(t *testing.T) {
	wantResult(t, `{"a":{"\ud800":"\udc00"}}`, `{"op":"copy","from":"/a","path":"/b"}`,
		`{"a":{"\ud800":"\udc00"},"b":{"\ud800":"\udc00"}}`)
	wantResult(t, `{}`, `{"op":"add","path":"/\ud800","value":1}`, `{"\ud800":1}`)
	wantResult(t, `{"\ud800":1,"\ud801":2}`, `{"op":"add","path":"/a","value":3}`, `{"\ud800":1,"\ud801":2,"a":3}`)
	wantResult(t, `{"a":[{"\ud800":1,"b":2}]}`, `{"op":"remove","path":"/a/0/b"}`, `{"a":[{"\ud800":1}]}`)
}

func TestOperationLimit(t *testing.T) {
	const operation = `,{"op":"test","path":"","value":{}}`
	wantResult(t, `{}`, strings.Repeat(operation, jsonpatch.MaxOperations)[1:], `{}`)
	wantInvalid(t, `{}`, strings.Repeat(operation, jsonpatch.MaxOperations+1)[1:], "more than 100 operations")
}

func TestDepthLimit(t *testing.T) {
	nested := strings.Repeat("[", jsonpatch.MaxDepth-1) + strings.Repeat("]", jsonpatch.MaxDepth-1)
	deepest := `{"b":{},"a":` + nested + `}`
	wantResult(t, `{"b":{}}`, `{"op":"add","path":"/a","value":`+nested+`}`, deepest)
	wantInvalid(t, deepest, `{"op":"replace","path":"/a","value":[`+nested+`]}`, "deeper than")
	wantInvalid(t, deepest, `{"op":"replace","path":"","value":{"a":[`+nested+`]}}`, "deeper than")
	wantInvalid(t, deepest, `{"op":"move","from":"/a","path":"/b/c"}`, "deeper than")
}

func TestAllOrNothing(t *testing.T) {
	wantInvalid(t, `{"a":[1]}`, `{"op":"remove","path":"/a/0"},{"op":"remove","path":"/a/0"}`, "operation 1:")
}
