package sgl

import (
	"errors"
	"math/bits"
)

const (
	// MaxSigners bounds the signers in one search. Those that fit no part of the condition are not counted.
	MaxSigners = 64
	// maxSteps bounds one search. The problem is NP-hard, and its author may be hostile.
	maxSteps = 200_000
)

// ErrTooHard marks a search that was given up, so the condition counts as not met.
var ErrTooHard = errors.New("matching the signers to a rule takes too long")

// A Signer can be assigned to one leaf of a condition.
type Signer interface {
	HasRole(role string) bool
	// StandsFor reports whether a condition that names a key means this signer.
	StandsFor(keyID string) bool
}

// A group is a set of signers, by their index.
type group uint64

// MetBy reports whether the signers meet the condition, with each assigned to at most one leaf. It backtracks,
// because a signer with two roles may be needed for either.
func (c *Condition) MetBy(signers []Signer) (bool, error) {
	signers = c.usefulAmong(signers)
	if len(signers) < c.count*c.needs {
		return false, nil
	}
	s := search{
		fits: map[*Condition]group{}, tasks: map[task]*task{}, failed: map[attempt]bool{},
		alike: make([]group, len(signers)),
	}
	var everyone group
	for i := range s.alike {
		s.alike[i] = ^group(0)
	}
	c.eachLeaf(func(leaf *Condition) {
		var fits group
		for i, signer := range signers {
			if leaf.isFor(signer) {
				fits |= 1 << i
			}
		}
		for i := range signers {
			if fits&(1<<i) != 0 {
				s.alike[i] &= fits
			} else {
				s.alike[i] &^= fits
			}
		}
		s.fits[leaf], everyone = fits, everyone|fits
	})
	if s.solve(s.push(c, c.count, nil), everyone) {
		return true, nil
	}
	if s.steps > maxSteps {
		return false, ErrTooHard
	}
	return false, nil
}

func (c *Condition) isFor(signer Signer) bool {
	return c.form == byRole && signer.HasRole(c.name) || c.form == byKey && signer.StandsFor(c.name)
}

// usefulAmong drops the signers that fit no leaf before it applies MaxSigners, so that they cannot displace a
// signer who is needed.
func (c *Condition) usefulAmong(signers []Signer) (useful []Signer) {
	for _, signer := range signers {
		fits := false
		c.eachLeaf(func(leaf *Condition) { fits = fits || leaf.isFor(signer) })
		if fits && len(useful) < MaxSigners {
			useful = append(useful, signer)
		}
	}
	return useful
}

type search struct {
	fits map[*Condition]group
	// alike holds, for each signer, those that fit the very same leaves.
	alike  []group
	tasks  map[task]*task
	failed map[attempt]bool
	steps  int
}

// A task is a condition still to be met some number of times, and all that comes after it.
type task struct {
	condition *Condition
	times     int
	next      *task
	needs     int
}

type attempt struct {
	task *task
	free group
}

// push gives equal tasks one address, so that a failure is known when it comes up again.
func (s *search) push(c *Condition, times int, next *task) *task {
	if times == 0 {
		return next
	}
	s.steps++
	t := task{c, times, next, times * c.needs}
	if next != nil {
		t.needs += next.needs
	}
	if s.tasks[t] == nil {
		s.tasks[t] = &t
	}
	return s.tasks[t]
}

func (s *search) solve(t *task, free group) bool {
	if t == nil {
		return true
	}
	if s.steps++; s.steps > maxSteps || t.needs > bits.OnesCount64(uint64(free)) || s.failed[attempt{t, free}] {
		return false
	}
	met := s.meetOnce(t.condition, s.push(t.condition, t.times-1, t.next), free)
	s.failed[attempt{t, free}] = !met
	return met
}

func (s *search) meetOnce(c *Condition, rest *task, free group) bool {
	switch c.form {
	case allOf:
		for _, part := range c.parts {
			rest = s.push(part, part.count, rest)
		}
		return s.solve(rest, free)
	case anyOf:
		for _, part := range c.parts {
			if s.steps <= maxSteps && s.solve(s.push(part, part.count, rest), free) {
				return true
			}
		}
	default:
		for choices := s.fits[c] & free; choices != 0; {
			i := bits.TrailingZeros64(uint64(choices))
			if s.solve(rest, free&^(1<<i)) {
				return true
			}
			choices &^= s.alike[i]
		}
	}
	return false
}
