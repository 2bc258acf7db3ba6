package jsontree

import (
	"math/big"
	"slices"
	"strings"
)

// Equal compares as RFC 6902, section 4.6, does: members in any order, and
// numbers by their exact value.
func Equal(a, b any) bool {
	switch a := a.(type) {
	case Number:
		b, ok := b.(Number)
		return ok && a.normalized() == b.normalized()
	case []any:
		b, ok := b.([]any)
		return ok && slices.EqualFunc(a, b, Equal)
	case *Object:
		b, ok := b.(*Object)
		if !ok || a.Len() != b.Len() {
			return false
		}
		return slices.EqualFunc(a.sorted().members, b.sorted().members, func(x, y member) bool {
			return x.name == y.name && Equal(x.value, y.value)
		})
	default:
		return a == b
	}
}

// normalized gives equal numbers one spelling without multiplying them out,
// which for 1e999999999 would not end.
func (n Number) normalized() string {
	mantissa, exponentText, _ := strings.Cut(strings.ToLower(string(n)), "e")
	mantissa, negative := strings.CutPrefix(mantissa, "-")
	whole, fraction, _ := strings.Cut(mantissa, ".")
	digits := strings.TrimRight(whole+fraction, "0")
	exponent, ok := new(big.Int).SetString(exponentText, 10)
	if !ok {
		exponent = new(big.Int)
	}
	exponent.Add(exponent, big.NewInt(int64(len(whole)-len(digits))))
	switch digits = strings.TrimLeft(digits, "0"); {
	case digits == "":
		return "0"
	case negative:
		digits = "-" + digits
	}
	return digits + "e" + exponent.String()
}

// Depth returns how many arrays and objects lie around the innermost value.
func Depth(value any) int {
	deepest := 0
	switch v := value.(type) {
	case []any:
		for _, element := range v {
			deepest = max(deepest, Depth(element))
		}
	case *Object:
		for _, element := range v.All() {
			deepest = max(deepest, Depth(element))
		}
	default:
		return 0
	}
	return deepest + 1
}
