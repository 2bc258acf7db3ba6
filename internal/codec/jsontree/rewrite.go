package jsontree

import (
	"math"
	"slices"
)

// Canonical is [Canonical] of the value as [ECMAScript] reads it, without a tree.
func (r Raw) Canonical() []byte {
	w := rewriter{text: r, limit: math.MaxInt / maxEscapeSize, infinity: "null", out: make([]byte, 0, len(r))}
	w.value(0)
	return w.out
}

// ParseWithin returns a tree with the same canonical form as the value that [ECMAScript] reads. To bound its
// memory it may give up, but only if that form is larger than limit. The size of the text does not tell, since a
// member that a later one replaces does not count.
func (r Raw) ParseWithin(limit int) (value any, ok bool) {
	text := []byte(r)
	if len(text) > 2*limit {
		// An infinite number has to stay a number, and takes one byte more than the canonical null.
		w := rewriter{text: r, limit: 2 * limit, infinity: "1e999"}
		if !w.value(0) {
			return nil, false
		}
		text = w.out
	}
	value, err := ECMAScript.Parse(text)
	return value, err == nil
}

// A rewriter writes a text in canonical form. It must find where each member of an object ends before it writes any.
type rewriter struct {
	text     Raw
	limit    int
	infinity string
	out      []byte
	// ends remembers where some containers end, so that deep nesting is not scanned once for each level.
	ends map[int]int
}

// rememberFrom is the number of bytes that a scan must save for the end of a container to be remembered.
const rememberFrom = 256

// skip returns where a value ends, and how many of its bytes another call would scan.
func (w *rewriter) skip(start int) (end, scanned int) {
	if first := w.text[start]; first != '{' && first != '[' {
		end = w.text.end(start)
		return end, end - start
	}
	if end, ok := w.ends[start]; ok {
		return end, 1
	}
	saved, at := 0, w.text.next(start+1)
	for w.text[at] != '}' && w.text[at] != ']' {
		end, scanned = w.skip(at)
		saved, at = saved+end-at-scanned, w.text.next(end)
	}
	if end = at + 1; end-start-saved < rememberFrom {
		return end, end - start - saved
	}
	if w.ends == nil {
		w.ends = map[int]int{}
	}
	w.ends[start] = end
	return end, 1
}

// value writes the value at an offset, and reports whether the limit still holds.
func (w *rewriter) value(start int) bool {
	switch w.text[start] {
	case '{':
		return w.object(start)
	case '[':
		return w.array(start)
	}
	scalar := w.text[start:w.text.end(start)]
	if scalar[0] == '"' && len(scalar)/maxEscapeSize > w.limit {
		return false
	}
	value := scalar.Shallow()
	if number, ok := value.(Number); ok && math.IsInf(number.Float(), 0) {
		w.out = append(w.out, w.infinity...)
	} else {
		w.out = appendValue(w.out, value, true)
	}
	return len(w.out) <= w.limit
}

func (w *rewriter) array(start int) bool {
	w.out = append(w.out, '[')
	first := w.text.next(start + 1)
	for at := first; w.text[at] != ']'; {
		if at != first {
			w.out = append(w.out, ',')
		}
		end, _ := w.skip(at)
		if len(w.out) > w.limit || !w.value(at) {
			return false
		}
		at = w.text.next(end)
	}
	w.out = append(w.out, ']')
	return len(w.out) <= w.limit
}

func (w *rewriter) object(start int) bool {
	w.out = append(w.out, '{')
	starts, names, size := map[string]int{}, []string{}, len(w.out)
	for at := w.text.next(start + 1); w.text[at] != '}'; {
		nameEnd := w.text.stringEnd(at)
		if (nameEnd-at)/maxEscapeSize > w.limit {
			return false
		}
		name := unquote(w.text[at:nameEnd])
		if _, isRepeated := starts[name]; !isRepeated {
			names, size = append(names, name), size+len(name)+len(`"":`)
		}
		if size > w.limit {
			return false
		}
		at = w.text.next(nameEnd)
		starts[name] = at
		end, _ := w.skip(at)
		at = w.text.next(end)
	}
	slices.SortFunc(names, compareUTF16)
	for i, name := range names {
		if i > 0 {
			w.out = append(w.out, ',')
		}
		if w.out = append(AppendString(w.out, name), ':'); !w.value(starts[name]) {
			return false
		}
	}
	w.out = append(w.out, '}')
	return len(w.out) <= w.limit
}
