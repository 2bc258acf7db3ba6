//go:build !integration

package storetest

import "testing"

func onServers(*testing.T, []Test) {}
