package supplied

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/crypto/jose"
	"github.com/didresolver/didresolver/internal/render/diddoc"
)

// privatePath is where a JSON Patch would put a private member into a key.
var privatePath = regexp.MustCompile(`(Jwk/(d|p|q|dp|dq|qi|k)|/(?i:private|secret)Key[^/]*)$`)

// Parse reads a JSON object that is going to be published, and so refuses one with a private key anywhere in it.
func Parse(text []byte) (*jsontree.Object, error) {
	object, err := diddoc.ParseWritten(text)
	if err != nil {
		return nil, err
	}
	return object, CheckPublic(object)
}

// CheckPublic fails if a private key is anywhere in a value. Some rules would let one pass, and a ledger never
// forgets.
func CheckPublic(value any) error {
	switch value := value.(type) {
	case string:
		if strings.Contains(value, "PRIVATE KEY-----") {
			return errors.New("it holds a private key in PEM")
		}
	case []any:
		for _, element := range value {
			if err := CheckPublic(element); err != nil {
				return err
			}
		}
	case *jsontree.Object:
		return checkMembers(value)
	}
	return nil
}

func checkMembers(object *jsontree.Object) error {
	if object.Has("kty") || object.Has("crv") {
		if err := jose.CheckPublic(object); err != nil {
			return err
		}
	}
	if path, _ := object.Text("path"); object.Has("op") && object.Has("value") && privatePath.MatchString(path) {
		return fmt.Errorf("it sets the private member %.100q", path)
	}
	for name, value := range object.All() {
		lower := strings.ToLower(name)
		if strings.HasPrefix(lower, "privatekey") || strings.HasPrefix(lower, "secretkey") {
			return fmt.Errorf("it has the private member %.60q", name)
		}
		if err := CheckPublic(value); err != nil {
			return err
		}
	}
	return nil
}
