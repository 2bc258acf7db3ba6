package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/request/pasted"
	"github.com/didresolver/didresolver/registrar"
)

type createCommand struct {
	Network  string        `arg:"" help:"One of sidetree, ion, ion:test, factom, factom:testnet, peer."`
	Document string        `placeholder:"FILE" help:"A JSON document with the keys and services to begin with."`
	Add      additionFlags `embed:""`
	Send     sendingFlags  `embed:""`
}

func (createCommand) Help() string {
	return "Prints the new DID. Its private keys are saved in the key folder: back that up. " +
		"Unless you give it others, the DID gets one key, for authentication and assertion."
}

func (c createCommand) Run(ctx context.Context, in *invocation) error {
	content, err := c.Add.withDocument(c.Document)
	if err != nil {
		return err
	}
	return c.Send.run(ctx, in, func(r *didresolver.Resolver, options registrar.Options) (registrar.Result, error) {
		return r.Create(ctx, c.Network, content, options)
	})
}

type updateCommand struct {
	DID           string        `arg:"" name:"did" help:"The DID to change."`
	Add           additionFlags `embed:""`
	RemoveKey     []string      `sep:"none" placeholder:"ID" help:"Remove a key."`
	RemoveService []string      `sep:"none" placeholder:"ID" help:"Remove a service."`
	Patch         string        `placeholder:"FILE" help:"A change in the method's own JSON format, such as a list of Sidetree patches."`
	Send          sendingFlags  `embed:""`
}

func (c updateCommand) Run(ctx context.Context, in *invocation) error {
	id, err := did.Parse(pasted.Trim(c.DID))
	if err != nil {
		return err
	}
	changes, err := c.Add.change()
	if changes.RemoveKeys, changes.RemoveServices = c.RemoveKey, c.RemoveService; err == nil {
		changes.Patch, err = readOptionalFile(c.Patch)
	}
	if err != nil {
		return err
	}
	return c.Send.run(ctx, in, func(r *didresolver.Resolver, options registrar.Options) (registrar.Result, error) {
		return r.Update(ctx, id, changes, options)
	})
}

type recoverCommand struct {
	DID      string          `arg:"" name:"did" help:"The Sidetree DID to recover."`
	Document string          `placeholder:"FILE" help:"A JSON document to begin again with. Without one the services stay."`
	Add      additionFlags   `embed:""`
	Recovery recoveryKeyFlag `embed:""`
	Send     sendingFlags    `embed:""`
}

func (c recoverCommand) Run(ctx context.Context, in *invocation) error {
	id, err := did.Parse(pasted.Trim(c.DID))
	if err != nil {
		return err
	}
	content, err := c.Add.withDocument(c.Document)
	if err != nil {
		return err
	}
	c.Send.Key = append(c.Send.Key, c.Recovery.RecoveryKey...)
	return c.Send.run(ctx, in, func(r *didresolver.Resolver, options registrar.Options) (registrar.Result, error) {
		return r.Recover(ctx, id, content, options)
	})
}

type deactivateCommand struct {
	DID      string          `arg:"" name:"did" help:"The DID to end."`
	Yes      bool            `short:"y" help:"Do not ask first."`
	Recovery recoveryKeyFlag `embed:""`
	Send     sendingFlags    `embed:""`
}

func (c deactivateCommand) Run(ctx context.Context, in *invocation) error {
	id, err := did.Parse(pasted.Trim(c.DID))
	if err != nil {
		return err
	}
	if !c.Yes && !c.Send.DryRun {
		if err := confirm(ctx, in, fmt.Sprintf("Deactivate %s? This cannot be undone.", id)); err != nil {
			return err
		}
	}
	c.Send.Key = append(c.Send.Key, c.Recovery.RecoveryKey...)
	return c.Send.run(ctx, in, func(r *didresolver.Resolver, options registrar.Options) (registrar.Result, error) {
		return r.Deactivate(ctx, id, options)
	})
}

func confirm(ctx context.Context, in *invocation, question string) error {
	in.tell(question + " Type yes to go on:")
	answer := make(chan string, 1)
	go func() {
		line, _ := bufio.NewReader(in.stdin).ReadString('\n') // No answer is not a yes.
		answer <- strings.ToLower(strings.TrimSpace(line))
	}()
	select {
	case <-ctx.Done():
		return ctx.Err()
	case word := <-answer:
		if word != "yes" && word != "y" {
			return usageError{errors.New("nothing was changed; answer yes, or give --yes")}
		}
		return nil
	}
}
