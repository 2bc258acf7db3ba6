package sidetree

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/crypto/jose"
	"github.com/didresolver/didresolver/internal/crypto/keyfolder"
	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/registrar"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

const (
	// maxRaces bounds how often a change is signed again because another was faster.
	maxRaces = 20
	// maxWait is how long an owner waits for an operation to resolve, and pollInterval how often it looks.
	maxWait      = 10 * time.Second
	pollInterval = 100 * time.Millisecond
)

// An owner makes one change to one DID. It saves every new key before the operation that commits to it leaves, and
// finds the key to sign with from the DID's commitment, so it may die at any point.
type owner struct {
	draft
	id      identifier
	options registrar.Options
	to      destination
	rules   protocol.Rules
	state   current
	// unpublished is the DID's create, if that must be sent before the change.
	unpublished []byte
	// hasSent is set once an operation of the change has been accepted.
	hasSent bool
}

// A creation is what the keyring holds of a DID's create.
type creation struct {
	Request json.RawMessage `json:"request"`
	// IsRemote is set if it was sent to another node.
	IsRemote bool `json:"remote,omitempty"`
}

func (p *plugin) newOwner(ctx context.Context, id identifier, options registrar.Options) (*owner, error) {
	to, err := p.destinationOf(ctx, id.network, options)
	if err != nil {
		return nil, err
	}
	rules, err := to.rules(ctx)
	return &owner{draft: draft{keyring: options.Keys}, id: id, options: options, to: to, rules: rules}, err
}

func (o *owner) tellf(format string, args ...any) { o.options.Progress(fmt.Sprintf(format, args...)) }

// readState takes the state of a DID that is not published from its create, if the keyring has that.
func (o *owner) readState(ctx context.Context) (err error) {
	if o.state, err = o.to.current(ctx, o.id); err != nil {
		return err
	} else if o.state.isDeactivated {
		return registrar.ErrDeactivated
	} else if o.state.isElsewhere {
		o.tellf("The DID's last change came from an archive. This one goes on this store's own ledger, and the " +
			"ledger that the DID came from will not have it.")
	}
	if o.state.isPublished {
		return nil
	}
	record, err := o.keyring.Load(ctx, o.id.shortForm())
	if err != nil {
		return fmt.Errorf("reading the DID's keys: %w", err)
	}
	var saved creation
	if json.Unmarshal(record.Creation, &saved) != nil {
		saved.Request = protocol.CreateIn(o.id.payload)
	}
	request, err := o.rules.ParseRequest(saved.Request)
	switch {
	case err != nil || request.Type != protocol.Create || request.Suffix != o.id.suffix:
		return cmp.Or(o.state.ignorance,
			did.ErrNotFound.Withf("the DID is not published here, and neither it nor the keyring holds its create"))
	case saved.IsRemote && o.options.To == "":
		return did.ErrNotFound.Withf("the DID was created on a server, and this store lacks it; send the change there")
	case record.IsPublished:
		return method.ErrPublishedElsewhere
	}
	initial, err := request.StateAfter(o.id.emptyDocument(), o.id.emptyDocument())
	if err != nil {
		return refusal(err)
	}
	o.unpublished = saved.Request
	o.state.recoveryCommitment, o.state.updateCommitment = initial.RecoveryCommitment, initial.UpdateCommitment
	o.state.document, err = jsontree.ECMAScript.ParseObject(initial.Document.Encode())
	return err
}

// keyFor returns the key that a commitment is to, whatever its file is called.
func (o *owner) keyFor(ctx context.Context, role registrar.Role, commitment string) (jose.PrivateKey, error) {
	record, err := o.keyring.Load(ctx, o.id.shortForm())
	if err != nil {
		return jose.PrivateKey{}, fmt.Errorf("reading the DID's keys: %w", err)
	}
	for _, held := range slices.Concat(o.options.ExtraKeys, record.Keys) {
		if key, err := jose.FromSigner(held.Signer); err == nil && protocol.Commitment(key.Public) == commitment {
			return key, nil
		}
	}
	remedy := "recover the DID to get a new one"
	if role == registrar.RoleRecovery {
		remedy = "if it is kept elsewhere, name it with --recovery-key"
	}
	return jose.PrivateKey{}, fmt.Errorf("%w: the DID's current %s key is not at hand; %s",
		registrar.ErrNoKey, role, remedy)
}

// send checks a request, saves the new keys, submits the request, and waits for it where that is brief.
func (o *owner) send(ctx context.Context, text []byte) (registrar.Result, error) {
	request, err := o.rules.ParseRequest(text)
	if err != nil {
		return registrar.Result{}, refusal(err)
	}
	isCreate := request.Type == protocol.Create
	if isCreate {
		o.id.suffix, o.id.payload = request.Suffix, request.LongFormPayload()
	}
	if err := o.publishFirst(ctx); err != nil {
		return registrar.Result{}, err
	}
	err = o.to.check(ctx, request)
	hasWriter := !errors.Is(err, errNoWriter)
	switch {
	case !hasWriter && !isCreate && !o.options.DryRun:
		return registrar.Result{}, o.lacksWriter()
	case hasWriter && err != nil && o.unpublished == nil:
		return registrar.Result{}, err
	}
	if err := o.save(ctx, request, text); err != nil {
		return registrar.Result{}, err
	}
	result := registrar.Result{DID: o.id.shortForm(), Request: text}
	switch {
	case o.options.DryRun:
		result.Pending = "Nothing was sent."
	case !hasWriter:
		result.Pending = "The DID is not published. Its long form resolves as it is, but cannot change until it is."
	default:
		if result.Pending, err = o.submit(ctx, request, text); err != nil {
			return registrar.Result{}, err
		}
		o.hasSent = true
	}
	if isCreate && result.Pending != "" {
		result.DID = o.id.longForm()
	} else if isCreate {
		// If this fails, the next change saves it before it is sent.
		_ = o.keyring.Save(ctx, result.DID, registrar.Record{IsPublished: true})
	}
	return result, nil
}

func (o *owner) lacksWriter() error {
	return did.ErrFeatureNotSupported.Withf(
		"nothing on this store publishes to did:%s: send the change to a node with --to, or set DIDRESOLVER_WRITER",
		o.id.network)
}

// publishFirst sends the create of a DID that is not published. A dry run leaves it unsent.
func (o *owner) publishFirst(ctx context.Context) error {
	if o.unpublished == nil {
		return nil
	} else if o.options.DryRun {
		o.tellf("The DID is not published, and this request counts only once it is.")
		return nil
	}
	request, err := o.rules.ParseRequest(o.unpublished)
	if err == nil {
		err = o.to.check(ctx, request)
	}
	if errors.Is(err, errNoWriter) {
		return o.lacksWriter()
	} else if err != nil {
		return err
	}
	o.tellf("The DID is not published yet, so its create goes first.")
	if pending, err := o.submit(ctx, request, o.unpublished); err != nil {
		return err
	} else if pending != "" {
		return did.ErrUnavailable.Withf("the DID's create is queued; make the change again once that is anchored")
	}
	o.unpublished = nil
	return nil
}

func (o *owner) save(ctx context.Context, request protocol.Request, text []byte) (err error) {
	record := registrar.Record{Keys: o.unsaved, IsPublished: o.state.isPublished && !o.options.DryRun}
	if request.Type == protocol.Create && !o.options.DryRun {
		if record.Creation, err = json.Marshal(creation{text, o.options.To != ""}); err != nil {
			return fmt.Errorf("writing the DID's create: %w", err)
		}
	}
	if len(record.Keys) == 0 && !record.IsPublished {
		return nil
	}
	if err := o.keyring.Save(ctx, o.id.shortForm(), record); err != nil {
		return fmt.Errorf("nothing was sent, since the new keys could not be saved: %w", err)
	}
	keyfolder.Announce(o.keyring, o.id.shortForm(), record, o.options.Progress)
	o.unsaved = nil
	return nil
}

// submit returns what the request waits for, if it does not resolve soon.
func (o *owner) submit(ctx context.Context, request protocol.Request, text []byte) (pending string, err error) {
	if err := o.to.submit(ctx, request, text); err != nil {
		return "", err
	}
	if o.to.patience() == 0 {
		return "The operation is queued. It resolves once its batch is in a Bitcoin block.", nil
	}
	const queued = "The operation is queued. It resolves once the writer has anchored its batch."
	for deadline := time.Now().Add(o.to.patience()); time.Now().Before(deadline); {
		now, err := o.to.current(ctx, o.id)
		if err != nil && ctx.Err() == nil && !errors.Is(err, did.ErrUnavailable) {
			return fmt.Sprintf("The operation is queued, but whether it resolves is unknown: %v", err), nil
		}
		if isLast, isPast := request.Compare(now.recoveryCommitment, now.updateCommitment); now.isPublished && isPast {
			// If a later operation hides who spent the key, the same request is sent again. A writer then accepts
			// it only if it is anchored.
			if o.state = now; !isLast {
				err = o.to.submit(ctx, request, text)
			}
			if err != nil {
				return "", fmt.Errorf("another operation spent the DID's key first, so this one did not apply: %w", err)
			}
			return "", nil
		}
		select {
		case <-ctx.Done():
			return queued, nil
		case <-time.After(pollInterval):
		}
	}
	return queued, nil
}

// LongForm implements [method.LongFormer].
func (*plugin) LongForm(short did.DID, saved json.RawMessage) did.DID {
	var create creation
	id, err := parseIdentifier(short)
	if err != nil || json.Unmarshal(saved, &create) != nil {
		return short
	}
	request, err := protocol.SpecificationRules().ParseRequest(create.Request)
	if err != nil || request.Type != protocol.Create || request.Suffix != id.suffix {
		return short
	}
	id.payload = request.LongFormPayload()
	return id.longForm()
}
