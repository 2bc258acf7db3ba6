package jsonpatch

import (
	"encoding/hex"
	"errors"
	"fmt"

	evanphx "github.com/evanphx/json-patch/v5"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/concurrent"
)

// editWithLibrary adds, removes or replaces one member of an object or one element of an array.
//
// The library reads an empty name as the parent, and writes U+FFFD for half a surrogate pair, which can merge two
// members. So it is shown an object under names that it cannot misread.
func editWithLibrary(container any, op, token string, value any) (any, error) {
	object, isObject := container.(*jsontree.Object)
	if !isObject {
		return applyStep(container, op, token, value)
	}
	edited, err := applyStep(object.Renamed(encodeName), op, encodeName(token), value)
	if err != nil {
		return nil, err
	}
	object, _ = edited.(*jsontree.Object)
	return object.Renamed(decodeName), nil
}

func encodeName(name string) string { return "_" + hex.EncodeToString([]byte(name)) }

func decodeName(encoded string) string {
	name, _ := hex.DecodeString(encoded[1:]) // Every name in the library's result came from encodeName.
	return string(name)
}

func applyStep(container any, op, token string, value any) (edited any, err error) {
	err = concurrent.Contained(
		func() (err error) { edited, err = callLibrary(container, op, token, value); return err })
	// This error's text is sent to the client, so it leaves out the stack.
	if panicked, ok := errors.AsType[*concurrent.PanicError](err); ok {
		return nil, fmt.Errorf("the patch library panicked: %v", panicked.Value)
	}
	return edited, err
}

func callLibrary(container any, op, token string, value any) (any, error) {
	step := jsontree.NewObject().Set("op", op).Set("path", "/"+token).Set("value", value)
	patch, err := evanphx.DecodePatch(jsontree.Encode([]any{step}))
	if err != nil {
		return nil, fmt.Errorf("the patch library could not read the step: %w", err)
	}
	// The zero options turn off negative indices and HTML escapes.
	text, err := patch.ApplyWithOptions(jsontree.Encode(container), &evanphx.ApplyOptions{})
	if err != nil {
		return nil, fmt.Errorf("the patch library could not apply the step: %w", err)
	}
	return jsontree.ECMAScript.Parse(text)
}
