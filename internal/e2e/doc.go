// Package e2e tests the whole resolver through its public face, with evidence of all methods.
package e2e
