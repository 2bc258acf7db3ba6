package main

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
)

// asProgram makes the test binary be the program, which spares the tests a build.
const asProgram = "RUN_AS_DIDRESOLVER"

// dieAtStep makes it the program with a [doomed] context.
const dieAtStep = "DIE_AT_STEP"

// A doomed context kills its process when it has been asked often enough whether it has ended. That question comes
// before each file that is written and each statement that is run.
type doomed struct {
	context.Context //nolint:containedctx // It is a context.
	stepsLeft       *atomic.Int64
}

func (d doomed) Err() error {
	if d.stepsLeft.Add(-1) == 0 {
		self, _ := os.FindProcess(os.Getpid())
		_ = self.Kill()
		select {}
	}
	return nil
}

func TestMain(m *testing.M) {
	if step, err := strconv.ParseInt(os.Getenv(dieAtStep), 10, 64); err == nil {
		ctx := doomed{context.Background(), new(atomic.Int64)}
		ctx.stepsLeft.Store(step)
		os.Exit(int(exitCodeOf(run(ctx, os.Args[1:]))))
	}
	if os.Getenv(asProgram) != "" {
		main()
	}
	os.Exit(m.Run())
}

// A program has a data folder of its own, and none of the developer's settings.
type program struct {
	t     *testing.T
	env   []string
	stdin string
}

func newProgram(t *testing.T) program {
	inherited := slices.DeleteFunc(os.Environ(), func(variable string) bool { return strings.HasPrefix(variable, variablePrefix) })
	return program{t: t, env: inherited}.with(asProgram+"=1", "DIDRESOLVER_DATA_DIR="+t.TempDir(), "DIDRESOLVER_LISTEN=127.0.0.1:0",
		"GORACE=atexit_sleep_ms=0")
}

func (p program) with(variables ...string) program {
	p.env = slices.Concat(p.env, variables)
	return p
}

func (p program) reading(stdin string) program {
	p.stdin = stdin
	return p
}

func (p program) command(args ...string) *exec.Cmd {
	command := exec.CommandContext(p.t.Context(), os.Args[0], args...)
	command.Env = p.env
	return command
}

type outcome struct {
	t              *testing.T
	args           []string
	code           int
	stdout, stderr string
}

func (p program) run(args ...string) outcome {
	p.t.Helper()
	var stdout, stderr strings.Builder
	command := p.command(args...)
	command.Stdin, command.Stdout, command.Stderr = strings.NewReader(p.stdin), &stdout, &stderr
	if err := command.Run(); err != nil {
		if _, exited := errors.AsType[*exec.ExitError](err); !exited {
			p.t.Error(err)
		}
	}
	return outcome{p.t, args, command.ProcessState.ExitCode(), stdout.String(), stderr.String()}
}

// expect takes a part of each stream, or "" for one that is to be empty. The code is
// a plain number, as it is to the scripts that depend on it.
func (o outcome) expect(code int, stdout, stderr string) {
	o.t.Helper()
	holds := func(got, want string) bool { return strings.Contains(got, want) && (got == "") == (want == "") }
	if o.code != code || !holds(o.stdout, stdout) || !holds(o.stderr, stderr) {
		o.t.Errorf("%.100q: got %d, want %d\nstdout, to hold %q:\n%s\nstderr, to hold %q:\n%s",
			o.args, o.code, code, stdout, o.stdout, stderr, o.stderr)
	}
}

// sampleArchive has seven lines. It publishes two DIDs, and deactivates the second.
func sampleArchive() (archive, live, deactivated string) {
	first := st.Create(st.NewKey("r1"), st.NewKey("u1"), st.AddKey("key"))
	second := st.Create(st.NewKey("r2"), st.NewKey("u2"), st.AddKey("key"))
	records := slices.Concat(st.NewBatch(st.ION, 10, first, second).Write().Records(),
		st.NewBatch(st.ION, 20, st.Deactivate(second.Suffix, st.NewKey("r2"))).Write().Records())
	return st.Archive(records...), first.DID(st.ION), second.DID(st.ION)
}
