package envelope

import (
	"reflect"
	"testing"
	"time"

	"github.com/didresolver/didresolver/did"
)

// A field that is added to the metadata or the evidence fails here until it is compared.
func TestSourceDiffersInEveryFieldThatIsSent(t *testing.T) {
	fresh := func() *did.Result {
		return &did.Result{Document: []byte("{}"), Evidence: did.Evidence{Height: new(int64(1)), Synced: new(true)}}
	}
	source, ok := SourceOf(fresh())
	if !ok || !source.Equal(fresh()) {
		t.Fatal("a result differs from its like")
	}
	for _, part := range []string{"", "Metadata", "Evidence"} {
		of := func(result *did.Result) reflect.Value {
			if part == "" {
				return reflect.ValueOf(result).Elem()
			}
			return reflect.ValueOf(result).Elem().FieldByName(part)
		}
		for i := range of(fresh()).NumField() {
			result, name := fresh(), of(fresh()).Type().Field(i).Name
			if part == "" && name != "Document" && name != "Selected" {
				continue
			}
			switch field := of(result).Field(i); field.Kind() {
			case reflect.String:
				field.SetString("other")
			case reflect.Bool:
				field.SetBool(true)
			case reflect.Int64:
				field.SetInt(1)
			case reflect.Slice:
				field.Set(reflect.MakeSlice(field.Type(), 1, 1))
			case reflect.Pointer:
				field.Set(reflect.New(field.Type().Elem()))
			default:
				field.Set(reflect.ValueOf(time.Unix(1, 0)))
			}
			if source.Equal(result) {
				t.Errorf("%s is not compared", name)
			}
		}
	}
}
