package jsontree

import "slices"

// maxQuickDepth is far above what documents and operations have.
const maxQuickDepth = 32

// A quickParser reads the kind of JSON that nearly all evidence has: valid, in ASCII, without escapes and with
// small objects. All dialects agree on such text. On anything else it gives up, and the library parses the text
// instead. Its strings are slices of one copy of the text, which saves allocations. BenchmarkParse measures the
// saving; see docs/performance.md.
type quickParser struct {
	text       string
	at, values int
}

func parseQuickly(text []byte) (value any, ok bool) {
	p := quickParser{text: string(text)}
	value, ok = p.value(0)
	p.peek()
	return value, ok && p.at == len(p.text)
}

// peek skips white space, and returns 0 at the end.
func (p *quickParser) peek() byte {
	for ; p.at < len(p.text); p.at++ {
		if c := p.text[p.at]; c != ' ' && c != '\n' && c != '\t' && c != '\r' {
			return c
		}
	}
	return 0
}

func (p *quickParser) take(c byte) bool {
	if p.peek() != c {
		return false
	}
	p.at++
	return true
}

func (p *quickParser) takeWord(word string) bool {
	if len(p.text)-p.at < len(word) || p.text[p.at:p.at+len(word)] != word {
		return false
	}
	p.at += len(word)
	return true
}

func (p *quickParser) value(depth int) (any, bool) {
	if p.values++; p.values > MaxValues || depth > maxQuickDepth {
		return nil, false
	}
	switch p.peek() {
	case '{':
		return p.object(depth)
	case '[':
		return p.array(depth)
	case '"':
		return p.plainString()
	case 't':
		return true, p.takeWord("true")
	case 'f':
		return false, p.takeWord("false")
	case 'n':
		return nil, p.takeWord("null")
	default:
		return p.wholeNumber()
	}
}

func (p *quickParser) plainString() (string, bool) {
	if !p.take('"') {
		return "", false
	}
	rest := p.text[p.at:]
	size := plainPrefix(rest)
	p.at += size + 1
	return rest[:size], size < len(rest) && rest[size] == '"'
}

// wholeNumber leaves a fraction or an exponent unread, at which its caller gives up.
func (p *quickParser) wholeNumber() (Number, bool) {
	start := p.at
	for p.at < len(p.text) && p.text[p.at]-'0' <= 9 {
		p.at++
	}
	digits := p.text[start:p.at]
	return Number(digits), len(digits) == 1 || len(digits) > 1 && digits[0] != '0'
}

func (p *quickParser) array(depth int) (any, bool) {
	p.at++
	array := []any{}
	for !p.take(']') {
		if len(array) > 0 && !p.take(',') {
			return nil, false
		}
		element, ok := p.value(depth + 1)
		if !ok {
			return nil, false
		}
		array = append(array, element)
	}
	return array, true
}

func (p *quickParser) object(depth int) (any, bool) {
	p.at++
	// Gathered on the stack, so that the object gets a slice of just its size.
	var buffer [indexFrom]member
	members := buffer[:0]
	for !p.take('}') {
		if len(members) > 0 && !p.take(',') || len(members) == indexFrom {
			return nil, false
		}
		name, ok := p.plainString()
		if !ok || !p.take(':') || slices.ContainsFunc(members, func(m member) bool { return m.name == name }) {
			return nil, false
		}
		value, ok := p.value(depth + 1)
		if !ok {
			return nil, false
		}
		members = append(members, member{name, value})
	}
	return &Object{append(make([]member, 0, len(members)), members...)}, true
}

// plainPrefix counts the leading bytes that stand for themselves in a JSON string,
// eight at a time while it can.
func plainPrefix(s string) (size int) {
	const ones, highs = 0x0101010101010101, 0x8080808080808080
	for ; len(s)-size >= 8; size += 8 {
		b := s[size : size+8]
		word := uint64(b[0]) | uint64(b[1])<<8 | uint64(b[2])<<16 | uint64(b[3])<<24 |
			uint64(b[4])<<32 | uint64(b[5])<<40 | uint64(b[6])<<48 | uint64(b[7])<<56
		// A subtraction sets the high bit of a byte that is less than what is taken from it.
		if (word|(word-ones*' ')|((word^ones*'"')-ones)|((word^ones*'\\')-ones))&highs != 0 {
			break
		}
	}
	return size + plainPrefixByBytes(s[size:])
}

func plainPrefixByBytes(s string) (size int) {
	for size < len(s) && s[size] >= ' ' && s[size] < 0x80 && s[size] != '"' && s[size] != '\\' {
		size++
	}
	return size
}
