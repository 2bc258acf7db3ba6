package main

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"slices"

	"github.com/jackc/pgx/v5"
)

// A postgres is a PostgreSQL server of the benchmark's own, with the default settings, so its commits are durable.
type postgres struct {
	programs, dir, port string
}

// run runs a program as a user whom PostgreSQL accepts, which root is not.
func (p postgres) run(ctx context.Context, name string, args ...string) error {
	line := slices.Concat([]string{filepath.Join(p.programs, name)}, args)
	if os.Geteuid() == 0 {
		line = slices.Concat([]string{"runuser", "-u", "postgres", "--"}, line)
	}
	_, err := run(ctx, line[0], line[1:]...)
	return err
}

func startPostgres(ctx context.Context) (p postgres, err error) {
	// Debian keeps the programs off the path.
	found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb") // Only a malformed pattern fails.
	if path, err := exec.LookPath("initdb"); err == nil {
		found = append(found, path)
	}
	if len(found) == 0 {
		return p, errors.New("this needs PostgreSQL's initdb and pg_ctl; or leave it out with -only")
	}
	if p.port, err = freePort(ctx); err != nil {
		return p, err
	}
	p.programs = filepath.Dir(found[len(found)-1])
	p.dir = filepath.Join(os.TempDir(), "didresolver-bench-postgres-"+p.port)
	err = p.run(ctx, "initdb", "--pgdata="+p.dir, "--username=bench", "--auth=trust", "--encoding=UTF8", "--locale=C")
	if err != nil {
		return p, err
	}
	err = p.run(ctx, "pg_ctl", "start", "--pgdata="+p.dir, "--log="+filepath.Join(p.dir, "log"),
		"--options=-c listen_addresses=127.0.0.1 -c unix_socket_directories= -p "+p.port)
	if err != nil {
		return p, errors.Join(err, os.RemoveAll(p.dir))
	}
	return p, nil
}

// emptyDatabase returns the URL of a new database. The checkpoint keeps earlier work out of the next figure.
func (p postgres) emptyDatabase(ctx context.Context) (string, error) {
	server := "postgres://bench@127.0.0.1:" + p.port
	conn, err := pgx.Connect(ctx, server+"/postgres?sslmode=disable")
	if err != nil {
		return "", err
	}
	for _, statement := range []string{"DROP DATABASE IF EXISTS store", "CREATE DATABASE store", "CHECKPOINT"} {
		if err == nil {
			_, err = conn.Exec(ctx, statement)
		}
	}
	return server + "/store?sslmode=disable", errors.Join(err, conn.Close(ctx))
}

func (p postgres) stop(ctx context.Context) error {
	err := p.run(context.WithoutCancel(ctx), "pg_ctl", "stop", "--pgdata="+p.dir, "--mode=immediate")
	return errors.Join(err, os.RemoveAll(p.dir))
}
