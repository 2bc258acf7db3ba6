package jsontree

// EncodedSize returns the size of what [Encode] writes, without writing it.
func EncodedSize(value any) int {
	size := 0
	switch v := value.(type) {
	case string:
		return StringSize(v)
	case Number:
		return len(v)
	case []any:
		for _, element := range v {
			size += EncodedSize(element)
		}
		return size + max(len(v)+1, len("[]"))
	case *Object:
		for name, element := range v.All() {
			size += StringSize(name) + len(":") + EncodedSize(element)
		}
		return size + max(v.Len()+1, len("{}"))
	default:
		return len(appendValue(make([]byte, 0, len("false")), v, false))
	}
}

// StringSize returns the size of what [AppendString] writes.
func StringSize(s string) int {
	plain := plainPrefix(s)
	if plain == len(s) {
		return plain + len(`""`)
	}
	return plain + len(AppendString(nil, s[plain:]))
}
