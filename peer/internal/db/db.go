// Package db keeps the evidence of this method in the store, and reads and writes its archive lines.
package db

import (
	"embed"
	"io/fs"
)

//go:embed *.sql
var migrations embed.FS

// Migrations returns the scripts that make this method's tables. One that has been released is never edited.
func Migrations() fs.FS { return migrations }
