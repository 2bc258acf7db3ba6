package sidetree

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	client "github.com/didresolver/didresolver/internal/method/remote"
	"github.com/didresolver/didresolver/registrar"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

// A remoteNode is any server with the Sidetree REST API.
type remoteNode struct {
	server  *client.Server
	network protocol.Network
}

func newRemoteNode(network protocol.Network, options registrar.Options) (destination, error) {
	server, err := client.New(options)
	if err != nil {
		return nil, err
	}
	return remoteNode{server, network}, nil
}

// rules returns those of v1.0.1, since the REST API does not tell a node's own.
func (n remoteNode) rules(context.Context) (protocol.Rules, error) { return rulesOf(n.network), nil }

func (n remoteNode) current(ctx context.Context, id identifier) (current, error) {
	reply, err := n.server.Do(ctx, http.MethodGet, "/identifiers/"+id.canonical(), nil)
	switch {
	case err != nil || reply.Status == http.StatusNotFound:
		return current{}, err
	case reply.Status == http.StatusGone:
		return current{isPublished: true, isDeactivated: true}, nil
	case reply.Status != http.StatusOK:
		return current{}, client.Failure(reply)
	}
	result, _ := jsontree.ECMAScript.ParseObject(reply.Body) // What is no object has no members either.
	document, hasDocument := result.Object("didDocument")
	metadata, _ := result.Object("didDocumentMetadata")
	own, hasState := metadata.Object("method")
	if !hasDocument || !hasState {
		return current{}, errors.New("the server's answer is not the resolution result of a Sidetree node")
	}
	return currentIn(document, own, metadata.Get("deactivated") == true), nil
}

// check asks for the DID of a create. A request does not name its network, so a node of another one would take it.
func (n remoteNode) check(ctx context.Context, request protocol.Request) error {
	if request.Type != protocol.Create {
		return nil
	}
	_, err := n.current(ctx, identifier{network: n.network, suffix: request.Suffix})
	if _, isRefused := errors.AsType[*registrar.Refusal](err); isRefused || errors.Is(err, did.ErrFeatureNotSupported) {
		return did.ErrFeatureNotSupported.Wrap(err, "the server is no node of did:"+string(n.network))
	}
	return nil // Any other trouble shows when the request is sent, if it matters.
}

func (n remoteNode) submit(ctx context.Context, request protocol.Request, text []byte) error {
	reply, err := n.server.Call(ctx, http.MethodPost, "/operations", text)
	if errors.Is(err, did.ErrNotFound) {
		return did.ErrFeatureNotSupported.Withf("the server has no /operations route at that address")
	} else if err != nil || request.Type != protocol.Create {
		return err
	}
	result, _ := jsontree.ECMAScript.ParseObject(reply)
	document, _ := result.Object("didDocument")
	name, _ := document.Text("id")
	answered, _ := did.Parse(name)
	if id, err := parseIdentifier(answered); err == nil && id.network != n.network {
		return did.ErrFeatureNotSupported.Withf("the server writes to did:%s, and has queued the DID there", id.network)
	}
	return nil
}

func (n remoteNode) patience() time.Duration {
	if n.network == protocol.Sidetree {
		return maxWait
	}
	return 0
}

func (n remoteNode) close() { n.server.Close() }
