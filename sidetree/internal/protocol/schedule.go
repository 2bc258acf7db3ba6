package protocol

import "slices"

// An Activation puts a protocol version in force from a height on (§ New Version Activation).
type Activation struct {
	Height int64
	Limits
}

// A Schedule lists the changes of a network's protocol version by rising height. Each has other limits than the
// version before it. Until the first, v1.0.1 is in force with its default parameters.
type Schedule []Activation

// Rules returns a network's rules at a height.
func (s Schedule) Rules(network Network, height int64) Rules {
	rules := RulesOf(network)
	rules.Limits = s.limitsAt(height)
	return rules
}

func (s Schedule) limitsAt(height int64) Limits {
	for _, version := range slices.Backward(s) {
		if version.Height <= height {
			return version.Limits
		}
	}
	return DefaultLimits()
}

// FirstDifference returns the lowest height at which two schedules have other limits in force.
func (s Schedule) FirstDifference(other Schedule) (height int64, differ bool) {
	for _, version := range slices.Concat(s, other) {
		if s.limitsAt(version.Height) != other.limitsAt(version.Height) && (!differ || version.Height < height) {
			height, differ = version.Height, true
		}
	}
	return height, differ
}

// Extends reports whether s begins with all of another schedule.
func (s Schedule) Extends(other Schedule) bool {
	return len(s) >= len(other) && slices.Equal(s[:len(other)], other)
}

// InitialState is [Rules.InitialState] under any version that admits the payload. A long form has no height, and is
// checked even after it is published, so the limits of one version alone would break DIDs that were valid. Limits
// never change the state that it spells out. The error is that of the last version.
func (s Schedule) InitialState(network Network, suffix, payload string) (state State, err error) {
	state, err = s.Rules(network, 0).InitialState(suffix, payload)
	for _, version := range s {
		if err != nil && version.Height > 0 {
			state, err = s.Rules(network, version.Height).InitialState(suffix, payload)
		}
	}
	return state, err
}
