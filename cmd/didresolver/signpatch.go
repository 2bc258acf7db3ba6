package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"strings"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/crypto/jose"
	"github.com/didresolver/didresolver/internal/crypto/keys"
	"github.com/didresolver/didresolver/internal/crypto/signedpatch"
	"github.com/didresolver/didresolver/internal/render/diddoc"
	"github.com/didresolver/didresolver/internal/render/envelope"
	"github.com/didresolver/didresolver/internal/request/pasted"
	"github.com/didresolver/didresolver/jsonpatchparam"
	"github.com/didresolver/didresolver/registrar"
)

type signPatchCommand struct {
	DID   string `arg:"" name:"did" help:"The DID to patch, with initial-state or a version if it needs one."`
	Patch string `arg:"" help:"A file with the JSON Patch: an array of operations."`
	Key   string `required:"" placeholder:"FILE" help:"The private JWK to sign with."`
	KID   string `name:"kid" help:"The key's id, as <did>#<fragment>. Default: where the DID or its controller lists the key."`
}

func (signPatchCommand) Help() string {
	return "Prints the DID URL, and warns if this resolver would not apply it. " +
		"If the key is another DID's, a test of /id is put first, which ties the patch to its subject."
}

func (c signPatchCommand) Run(ctx context.Context, in *invocation) error {
	written := pasted.Trim(c.DID)
	subject, err := did.ParseURL(written)
	if err != nil {
		return err
	}
	if _, isPatched := subject.Params[jsonpatchparam.Name]; isPatched {
		return did.ErrInvalidDIDURL.Withf("the DID URL has a patch already, and patches do not chain")
	}
	key, err := readPrivateKey(c.Key)
	if err != nil {
		return err
	}
	operations, err := readOperations(c.Patch)
	if err != nil {
		return err
	}
	return in.withResolver(ctx, func(resolver *didresolver.Resolver) error {
		ctx, cancel := context.WithTimeout(ctx, in.requestTimeout)
		defer cancel()
		keyID, err := c.keyID(ctx, resolver, subject, key)
		if err != nil {
			return err
		}
		signed, err := signedpatch.Sign(subject.DID, operations, key, keyID)
		if err != nil {
			return fmt.Errorf("%s: %w", c.Patch, err)
		}
		// Only a warning: the resolver that it is meant for may know more, or admit any signer.
		subject.Params[jsonpatchparam.Name] = signed
		if result, err := resolver.Resolve(ctx, subject); err != nil {
			in.log.WarnContext(ctx, "this resolver would not apply the patch", "reason", envelope.Detail(err))
		} else if result.Metadata.Deactivated {
			in.log.WarnContext(ctx, "this resolver would not apply the patch", "reason", registrar.ErrDeactivated)
		}
		_, err = fmt.Fprintln(in.stdout, withParameter(written, jsonpatchparam.Name+"="+signed))
		return err
	})
}

func readOperations(path string) ([]any, error) {
	text, err := readSmallFile(path)
	if err != nil {
		return nil, err
	}
	value, err := jsontree.Strict.Parse(text)
	if err != nil {
		return nil, fmt.Errorf("%s is %w", path, err)
	}
	if payload, ok := value.(*jsontree.Object); ok {
		value = payload.Get(signedpatch.PayloadMember)
	}
	operations, ok := value.([]any)
	if !ok {
		return nil, fmt.Errorf("%s is not a JSON Patch, which is an array of operations", path)
	}
	return operations, nil
}

func (c signPatchCommand) keyID(
	ctx context.Context, resolver *didresolver.Resolver, subject did.URL, key jose.PrivateKey,
) (string, error) {
	given := c.KID
	if given == "" {
		found, err := findKey(ctx, resolver, latestOf(subject), key.Public, true)
		if err == nil {
			return found, nil
		}
		if given = key.ID; given == "" {
			return "", usageError{fmt.Errorf("give --kid, since the key's file has none and %w", err)}
		}
	}
	return diddoc.Document{ID: subject.DID.String()}.Absolute(given), nil
}

// latestOf returns the URL of the document whose keys count. The other parameters
// would choose an older one, or a service that only the patch adds.
func latestOf(url did.URL) did.URL {
	params := maps.Clone(url.Params)
	maps.DeleteFunc(params, func(name, _ string) bool { return !strings.HasSuffix(name, "initial-state") })
	return did.URL{DID: url.DID, Params: params}
}

// findKey returns the id under which a DID, or one of its controllers, authenticates with key.
func findKey(
	ctx context.Context, resolver *didresolver.Resolver, url did.URL, key keys.Public, asksControllers bool,
) (string, error) {
	result, err := resolver.Resolve(ctx, url)
	if err != nil {
		return "", fmt.Errorf("the DID does not resolve here: %w", err)
	}
	document, err := diddoc.Parse(result.Document)
	if err != nil {
		return "", err
	}
	for _, list := range diddoc.KeyLists() {
		for _, method := range document.Entries(list) {
			id, _ := method.Text("id")
			if listed, err := keys.FromMethod(
				method); err == nil && bytes.Equal(listed.Bytes(), key.Bytes()) &&
				document.Lists("authentication", id) {
				return document.Absolute(id), nil
			}
		}
	}
	for _, name := range document.Controllers() {
		if controller, err := did.Parse(name); err == nil && asksControllers {
			if found, err := findKey(ctx, resolver, did.URL{DID: controller}, key, false); err == nil {
				return found, nil
			}
		}
	}
	return "", errors.New("neither the DID nor a controller lists the key under authentication")
}

func withParameter(url, pair string) string {
	url, fragment, hasFragment := strings.Cut(url, "#")
	if strings.Contains(url, "?") {
		url += "&" + pair
	} else {
		url += "?" + pair
	}
	if hasFragment {
		url += "#" + fragment
	}
	return url
}
