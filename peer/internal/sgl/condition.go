// Package sgl reads the conditions of the Simple Grant Language, and decides whether a group of signers meets one.
//
// Departure from SGL's reference code: no signer counts twice, and "n" beside "any" counts signers and not
// alternatives. That is how the section "authorization" of the did:peer specification explains its example.
package sgl

import (
	"errors"
	"fmt"
	"strings"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
)

const (
	maxLevels = 8
	maxCount  = 16
)

type form int

const (
	byKey form = iota
	byRole
	allOf
	anyOf
)

// A Condition is the "when" of a rule.
type Condition struct {
	form form
	// name is the key's id, or the role.
	name  string
	parts []*Condition
	// count is how many times it must be met, each time by other signers.
	count int
	// needs is the fewest signers that could meet it once, or more than there can be.
	needs int
}

// Parse reads a condition.
func Parse(value any) (*Condition, error) { return parse(value, 1) }

func parse(value any, level int) (c *Condition, err error) {
	object, ok := value.(*jsontree.Object)
	if !ok {
		return nil, errors.New("a condition is missing or not an object")
	}
	if level > maxLevels {
		return nil, fmt.Errorf("a condition has more than %d levels", maxLevels)
	}
	c = &Condition{needs: 1}
	if c.count, err = parseCount(object); err != nil {
		return nil, err
	}
	members := object.Clone()
	if members.Delete("n"); members.Len() != 1 {
		return nil, errors.New("a condition must have exactly one of id, roles, all and any")
	}
	for name, value := range members.All() {
		err = c.read(name, value, level)
	}
	if err == nil && c.count > 1 && (c.form == byKey || c.form == allOf) {
		err = errors.New("n above 1 goes only with roles or any")
	}
	return c, err
}

func parseCount(object *jsontree.Object) (int, error) {
	if !object.Has("n") {
		return 1, nil
	}
	for n := 1; n <= maxCount; n++ {
		if jsontree.Equal(object.Get("n"), jsontree.Number(fmt.Sprint(n))) {
			return n, nil
		}
	}
	return 0, fmt.Errorf("n is not a whole number from 1 to %d", maxCount)
}

func (c *Condition) read(name string, value any, level int) error {
	text, isText := value.(string)
	switch name {
	case "id", "key":
		c.form, c.name = byKey, strings.TrimPrefix(text, "#")
	case "roles":
		c.form, c.name = byRole, text
	case "all":
		c.form = allOf
		return c.readParts(value, level)
	case "any":
		c.form = anyOf
		return c.readParts(value, level)
	default:
		return fmt.Errorf("a condition has the unknown member %.60q", name)
	}
	if !isText {
		return fmt.Errorf("a condition's %s is not a string", name)
	}
	return nil
}

func (c *Condition) readParts(value any, level int) error {
	values, _ := value.([]any)
	if len(values) == 0 {
		return errors.New("all and any take a list of one or more conditions")
	}
	total, fewest := 0, MaxSigners+1
	for _, value := range values {
		part, err := parse(value, level+1)
		if err != nil {
			return err
		}
		c.parts = append(c.parts, part)
		total, fewest = total+part.count*part.needs, min(fewest, part.count*part.needs)
	}
	if c.needs = fewest; c.form == allOf {
		c.needs = min(total, MaxSigners+1)
	}
	return nil
}

// Keys returns the ids of the keys that the condition names.
func (c *Condition) Keys() []string { return c.names(byKey) }

// Roles returns the roles that the condition names.
func (c *Condition) Roles() []string { return c.names(byRole) }

func (c *Condition) names(of form) (names []string) {
	c.eachLeaf(func(leaf *Condition) {
		if leaf.form == of {
			names = append(names, leaf.name)
		}
	})
	return names
}

func (c *Condition) eachLeaf(visit func(*Condition)) {
	if c.parts == nil {
		visit(c)
	}
	for _, part := range c.parts {
		part.eachLeaf(visit)
	}
}
