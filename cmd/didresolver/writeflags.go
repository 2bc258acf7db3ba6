package main

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/internal/crypto/keyfolder"
	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/registrar"
)

// additionFlags say what a document gains.
type additionFlags struct {
	AddKey      []string `sep:"none" placeholder:"ID" help:"Make a key and add it. It replaces one with that id. Options follow the id, as in k2,type=ed25519,purpose=assertionMethod or, for a Factom management key, m2,priority=1."`
	AddService  []string `sep:"none" placeholder:"ID=URL" help:"Add a service. It replaces one with that id."`
	ServiceType string   `placeholder:"TYPE" help:"The type of those services. Default: LinkedDomains."`
}

func (f additionFlags) change() (change registrar.Change, err error) {
	for _, text := range f.AddKey {
		key, err := parseNewKey(text)
		if err != nil {
			return change, usageError{fmt.Errorf("--add-key %.80q: %w", text, err)}
		}
		change.AddKeys = append(change.AddKeys, key)
	}
	for _, text := range f.AddService {
		id, endpoint, _ := strings.Cut(text, "=")
		if id == "" || endpoint == "" {
			return change, usageError{fmt.Errorf("--add-service %.80q is not like home=https://example.com", text)}
		}
		change.AddServices = append(change.AddServices,
			registrar.Service{ID: id, Type: f.ServiceType, Endpoint: endpoint})
	}
	return change, nil
}

// withDocument returns the content of a create or a recover. The document's path may be empty.
func (f additionFlags) withDocument(path string) (registrar.Change, error) {
	content, err := f.change()
	if err == nil {
		content.Document, err = readOptionalFile(path)
	}
	return content, err
}

func parseNewKey(text string) (registrar.NewKey, error) {
	parts := strings.Split(text, ",")
	key := registrar.NewKey{ID: parts[0]}
	for _, option := range parts[1:] {
		switch name, value, _ := strings.Cut(option, "="); name {
		case "type":
			key.Type = registrar.KeyType(strings.ToLower(value))
		case "purpose":
			key.Purposes = append(key.Purposes, value)
		case "priority":
			priority, err := strconv.Atoi(value)
			if err != nil || priority < 0 {
				return key, errors.New("a priority is a whole number from 0")
			}
			key.Priority = &priority
		default:
			return key, errors.New(
				"only type=, purpose= and priority= may follow the id; repeat the flag for more keys")
		}
	}
	return key, nil
}

type recoveryKeyFlag struct {
	RecoveryKey []string `sep:"none" placeholder:"FILE" help:"The recovery key, if it was moved out of the key folder."`
}

// sendingFlags say who signs a change and where it goes.
type sendingFlags struct {
	Key       []string `sep:"none" placeholder:"FILE" help:"A private JWK that may sign, beside those in the key folder."`
	To        string   `placeholder:"URL" help:"Send the change to this server, in place of the local store."`
	TokenFile string   `placeholder:"FILE" help:"The file with that server's bearer token."`
	DryRun    bool     `help:"Print the signed request, and send it nowhere."`
}

func (f sendingFlags) options(in *invocation) (registrar.Options, error) {
	options := registrar.Options{To: f.To, DryRun: f.DryRun, Progress: in.tell}
	if f.TokenFile != "" && f.To == "" {
		return options, usageError{errors.New("--token-file needs --to")}
	}
	token, err := readOptionalFile(f.TokenFile)
	if err != nil {
		return options, err
	}
	// A key's file that was named by mistake must not be sent.
	options.Token = strings.TrimSpace(string(token))
	if strings.ContainsAny(options.Token, "\r\n") || strings.HasPrefix(options.Token, "{") {
		return options, usageError{fmt.Errorf("%s must hold only the token, on one line, and no key", f.TokenFile)}
	}
	for _, path := range f.Key {
		key, err := keyfolder.ReadKey(path)
		if err != nil {
			return options, usageError{err}
		}
		options.ExtraKeys = append(options.ExtraKeys, key)
	}
	return options, nil
}

// run calls one of the verbs, and prints the DID, or for a dry run the request.
func (f sendingFlags) run(
	ctx context.Context, in *invocation, verb func(*didresolver.Resolver, registrar.Options) (registrar.Result, error),
) error {
	options, err := f.options(in)
	if err != nil {
		return err
	}
	return in.withResolver(ctx, func(resolver *didresolver.Resolver) error {
		result, err := verb(resolver, options)
		switch {
		case errors.Is(err, didresolver.ErrConfig):
			return usageError{err}
		case err != nil:
			return err
		case f.DryRun:
			return printJSON(in.stdout, result.Request)
		case result.Pending != "":
			in.tell(result.Pending)
		case f.To == "":
			// A server on the same store must show the change too by the time that the command returns.
			time.Sleep(store.WatchMaxAge)
		}
		_, err = fmt.Fprintln(in.stdout, result.DID)
		return err
	})
}

// readOptionalFile returns nothing for no path.
func readOptionalFile(path string) ([]byte, error) {
	if path == "" {
		return nil, nil
	}
	text, err := readSmallFile(path)
	if err == nil && strings.TrimSpace(string(text)) == "" {
		err = fmt.Errorf("%s is empty", path)
	}
	if err != nil {
		return nil, usageError{err}
	}
	return text, nil
}

// tell writes a line of progress. A change goes on if nobody reads it.
func (in *invocation) tell(message string) { _, _ = fmt.Fprintln(in.stderr, message) }
