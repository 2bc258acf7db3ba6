package store

import (
	"errors"
	"testing"
)

func TestURLThatWouldSpillItsPasswordIsRefused(t *testing.T) {
	for url, password := range map[string]string{
		"postgres://user:a%40b%2F@127.0.0.1/db":           "a@b/",
		"postgresql://user:a?b#@127.0.0.1:1/db":           "a?b#",
		"postgres://127.0.0.1/db?password=a@b":            "a@b",
		"postgres://user:a@b@127.0.0.1/db":                "",
		"postgres://user:a@b/c@127.0.0.1/db":              "",
		"postgres://user:12/b@127.0.0.1/db":               "",
		"postgres://user:ab@127.0.0.1:port/db":            "",
		"pgsql://user:ab@127.0.0.1/db?sslmode=disable":    "",
		`"postgres://user:ab@127.0.0.1/db?sslmode=allow"`: "",
	} {
		config, err := parsePostgresURL(url)
		if errors.Is(err, ErrDatabaseURL) != (password == "") || err == nil && config.Password != password {
			t.Errorf("%s: got %v", url, err)
		}
	}
}
