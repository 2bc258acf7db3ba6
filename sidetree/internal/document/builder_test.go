package document_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/render/diddoc"
	"github.com/didresolver/didresolver/internal/testkit/slowtest"
	"github.com/didresolver/didresolver/sidetree/internal/document"
)

// A patchMaker writes random patches over so few names that they often meet.
type patchMaker struct{ *rand.Rand }

func (m patchMaker) pick(choices ...string) string { return choices[m.IntN(len(choices))] }

func (m patchMaker) id() string { return m.pick("a", "b", "c", "d", "e", "f") }

func (m patchMaker) pointer() string {
	if m.IntN(30) == 0 {
		return ""
	}
	return "/" + m.pick("service", "service", "verificationMethod", "authentication", "keyAgreement", "publicKey", "x",
		"x/service", "alsoKnownAs", m.id()) + m.pick("", "", "/0", "/0", "/1", "/2", "/-", "/0/id", "/1/id", "/0/type")
}

func (m patchMaker) value() string {
	id := `"` + m.pick("#"+m.id(), "#"+m.id(), m.id(), subject+"#"+m.id(), "#%61", "", "did:other:1#a") + `"`
	entry := m.pick(id, `{"id":`+id+`}`, `{"id":`+id+`,"type":"\ud800é"}`, `{"type":"`+m.id()+`"}`, "1.0")
	return m.pick(entry, entry, "["+entry+"]", "[]", `{"service":[`+entry+`]}`, `{"id":`+id+`,$OWN}`)
}

func (m patchMaker) patch() string {
	switch m.IntN(14) {
	case 0, 1, 2, 3:
		return addKeys(key(m.id(), m.pick("", `,"purposes":["authentication"]`, `,"purposes":["keyAgreement"]`,
			`,"purposes":["keyAgreement","authentication"]`)))
	case 4:
		return m.pick(addDraftKey(m.pick(m.id(), "%61"), m.pick(`"auth"`, `"auth","general"`)),
			`{"action":"remove-public-keys","public_keys":["`+m.id()+`"]}`,
			`{"action":"add-also-known-as","uris":["a:`+m.id()+`"]}`,
			`{"action":"remove-also-known-as","uris":["a:`+m.id()+`"]}`,
			`{"action":"replace","document":{"services":[`+service(m.id(), "{}")+`]}}`)
	case 5, 6:
		return addServices(service(m.id(), `"a:`+m.id()+`"`))
	case 7:
		return `{"action":"` + m.pick("remove-services", "remove-public-keys") + `","ids":["` + m.id() + `"]}`
	default:
		operations := make([]string, 1+m.IntN(2))
		for i := range operations {
			operations[i] = fmt.Sprintf(`{"op":%q,"path":%q,"from":%q,"value":%s}`,
				m.pick("add", "add", "add", "remove", "replace", "move", "move", "copy", "test"),
				m.pointer(), m.pointer(), m.value())
		}
		return jsonPatch(strings.Join(operations, ","))
	}
}

func mustParse(tb testing.TB, text string) []document.Patch {
	tb.Helper()
	value, err := jsontree.ECMAScript.Parse(expand("[" + text + "]"))
	values, _ := value.([]any)
	patches, parseErr := document.Specified.Parse(values)
	if err != nil || parseErr != nil {
		tb.Fatal(text, err, parseErr)
	}
	return patches
}

func (m patchMaker) patches() string {
	text := m.patch()
	if m.IntN(3) == 0 {
		text += "," + m.patch()
	}
	return text
}

// The builder keeps indexes and a log from patch to patch, whereas the decoded state starts afresh each time.
func TestBuilderAgreesWithDecodedStatesAndCompare(t *testing.T) {
	slowtest.SkipIfShort(t)
	empty := document.Empty(subject, nil)
	rendered := func(s document.State) diddoc.Document {
		parsed, err := diddoc.Parse(s.Render(subject))
		if err != nil {
			t.Fatal(err)
		}
		return parsed
	}
	for seed := range uint64(60) {
		m := patchMaker{rand.New(rand.NewPCG(seed, 1))}
		builder, want, compared := empty.Builder(), empty, empty
		for range 100 {
			text := m.patches()
			if m.IntN(100) == 0 {
				builder.Clear()
				want = empty
			}
			decoded, err := empty.Decode(want.Encode())
			if err != nil {
				t.Fatal(err)
			}
			want, err = decoded.Apply(mustParse(t, text))
			if got := builder.Apply(mustParse(t, text)); fmt.Sprint(got) != fmt.Sprint(err) {
				t.Fatalf("seed %d: %s gave %v, want %v", seed, text, got, err)
			}
			if builder.Size() != len(want.Encode()) || want.RenderedSize(subject) < len(want.Render(subject)) {
				t.Fatalf("seed %d: sizes %d and %d for %s", seed, builder.Size(), want.RenderedSize(subject), want.Encode())
			}
			if m.IntN(3) == 0 && !bytes.Equal(builder.State().Encode(), want.Encode()) {
				t.Fatalf("seed %d: %s gave %s, want %s", seed, text, builder.State().Encode(), want.Encode())
			}
			if m.IntN(3) == 0 {
				continue
			}
			added, removed := builder.Changes()
			wantAdded, wantRemoved := diddoc.Compare(rendered(compared), rendered(want))
			if !reflect.DeepEqual(added, wantAdded) || !reflect.DeepEqual(removed, wantRemoved) {
				t.Fatalf("seed %d: from %s to %s: +%v -%v, want +%v -%v",
					seed, compared.Encode(), want.Encode(), added, removed, wantAdded, wantRemoved)
			}
			compared = want
		}
	}
}

// BenchmarkGrowingDocument reports the time for one update, which should hardly depend on the number of updates.
func BenchmarkGrowingDocument(b *testing.B) {
	const signs = `,"purposes":["authentication"]`
	name := func(i int) string { return fmt.Sprint("n", i) }
	for kind, update := range map[string]func(i int) string{
		"services": func(i int) string {
			return addServices(service(name(2*i), "{}"), service(name(2*i+1), "{}")) +
				`,{"action":"remove-services","ids":["` + name(i) + `"]}`
		},
		"keys": func(i int) string {
			return addKeys(key(name(i), signs)) + "," + addKeys(key(name(i/2), "")) + "," + addKeys(key(name(i/2), signs))
		},
		"json": func(i int) string {
			return addServices() + "," + jsonPatch(`{"op":"add","path":"/service/0","value":{"id":"`+name(i)+`"}},`+
				`{"op":"add","path":"/`+name(i)+`","value":1}`)
		},
	} {
		for _, updates := range []int{1000, 10_000} {
			b.Run(fmt.Sprint(kind, "/", updates), func(b *testing.B) {
				deltas := make([][]document.Patch, updates)
				for i := range deltas {
					deltas[i] = mustParse(b, update(i))
				}
				for b.Loop() {
					builder := document.Empty(subject, nil).Builder()
					for _, patches := range deltas {
						if err := builder.Apply(patches); err != nil {
							b.Fatal(err)
						}
						builder.Changes()
					}
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*updates), "ns/update")
			})
		}
	}
}
