// Didresolver resolves DIDs whose documents are computed from a signed history,
// as an HTTP service or from the command line. Run it with --help.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"slices"
	"syscall"
	"time"

	"github.com/alecthomas/kong"

	"github.com/didresolver/didresolver"
)

const description = "Resolves DIDs whose documents are computed from a signed history, " +
	`and checks every signature on the way.

Look around with "didresolver serve --demo". Start with "didresolver serve", ` +
	`then: curl http://127.0.0.1:8080/1.0/identifiers/<did>

Each setting is a flag and a variable; the flag wins. Results go to stdout, all else to stderr.

` + exitCodeHelp

type commandLine struct {
	Settings settings `embed:""`

	Serve       serveCommand       `cmd:"" help:"Answer GET /1.0/identifiers/<did> over HTTP."`
	Resolve     resolveCommand     `cmd:"" help:"Print the answer to a DID or DID URL. No server is needed, and one may be running."`
	History     historyCommand     `cmd:"" help:"Show what was applied to a DID, what was ignored, and why."`
	Create      createCommand      `cmd:"" help:"Make a DID of your own, and print it."`
	Update      updateCommand      `cmd:"" help:"Add and remove the keys and services of a DID of yours."`
	Recover     recoverCommand     `cmd:"" help:"Replace every key of a Sidetree DID of yours, with its recovery key."`
	Deactivate  deactivateCommand  `cmd:"" help:"End a DID of yours for good."`
	List        listCommand        `cmd:"" help:"Print the DIDs in the key folder."`
	Wallet      walletCommand      `cmd:"" help:"Print the Bitcoin address that pays for the writer's anchors, and its balance."`
	Import      importCommand      `cmd:"" help:"Store the evidence in an archive, all of it or none. Safe to repeat."`
	Export      exportCommand      `cmd:"" help:"Write the archive that reproduces one DID, or the whole store."`
	Verify      verifyCommand      `cmd:"" help:"Check the store for damage, by deriving everything from its evidence again."`
	Keygen      keygenCommand      `cmd:"" help:"Make a private key, and print its public half as an entry for a did:peer:1 document."`
	SignPatch   signPatchCommand   `cmd:"" help:"Turn a DID, a JSON Patch and a key into a DID URL with signedIetfJsonPatch."`
	SignDelta   signDeltaCommand   `cmd:"" help:"Sign the genesis of a did:peer:1, or a change to it."`
	Healthcheck healthcheckCommand `cmd:"" help:"Exit with 0 if the server on this machine is ready, and else with 1."`
	Version     versionCommand     `cmd:"" help:"Print the program's version."`
}

// An invocation is what a command gets to work with.
type invocation struct {
	settings       settings
	requestTimeout time.Duration
	log            *slog.Logger
	stdin          io.Reader
	stdout, stderr io.Writer
}

func main() {
	limitMemory()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// After the first signal a second one ends the program at once.
	context.AfterFunc(ctx, stop)
	err := withBallast(func() error { return run(ctx, os.Args[1:]) })
	if err != nil {
		fmt.Fprintln(os.Stderr, "didresolver:", err)
	}
	os.Exit(int(exitCodeOf(err)))
}

func run(ctx context.Context, args []string) error {
	var line commandLine
	parser, err := kong.New(&line, kong.Name("didresolver"), kong.Description(description))
	if err != nil {
		return fmt.Errorf("defining the command line: %w", err)
	}
	unknown := tidyEnvironment(parser.Model.Node)
	if len(args) == 0 || args[0] == "help" {
		args = append(args[min(1, len(args)):], "--help")
	}
	hideNodeFlags(parser.Model.Node, args[0])
	command, err := parser.Parse(args)
	if err != nil {
		return usageError{errors.Join(err, errors.New(`see "didresolver --help"`))}
	}
	log, err := line.Settings.logger(os.Stderr)
	if err != nil {
		return err
	}
	timeout, err := line.Settings.requestTimeout()
	if err != nil {
		return err
	}
	for _, name := range unknown {
		log.WarnContext(ctx, "ignoring an unknown variable", "name", name)
	}
	command.BindTo(ctx, (*context.Context)(nil))
	return command.Run(&invocation{line.Settings, timeout, log, os.Stdin, os.Stdout, os.Stderr})
}

// hideNodeFlags keeps the help short for a command that asks no node.
func hideNodeFlags(root *kong.Node, command string) {
	if slices.Contains([]string{"import", "keygen", "sign-delta", "healthcheck", "version"}, command) {
		for _, flag := range root.Flags {
			flag.Hidden = flag.Group != nil
		}
	}
}

type versionCommand struct{}

func (versionCommand) Run(in *invocation) error {
	_, err := fmt.Fprintln(in.stdout, "didresolver", didresolver.Version())
	return err
}
