package ipfs

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"mime/multipart"
	"time"

	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

const publishTimeout = time.Minute

// ErrOtherCID means that Kubo keeps a file under another name than the one that its batch gives it.
var ErrOtherCID = errors.New("the file has another CID in Kubo")

// Publish has Kubo keep and pin a file under its URI, which is a CID of version 0.
func (c *Client) Publish(ctx context.Context, file protocol.File) error {
	for _, s := range c.sources {
		if node, ok := s.source.(*kubo); ok {
			return node.add(ctx, file)
		}
	}
	return errors.New("a gateway takes no files")
}

func (k *kubo) add(ctx context.Context, file protocol.File) error {
	ctx, cancel := context.WithTimeout(ctx, publishTimeout)
	defer cancel()
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	part, _ := form.CreateFormFile("file", "file") // Writing to a buffer cannot fail.
	_, _ = part.Write(file.Data)
	_ = form.Close()
	// All that decides the CID is spelled out, since Kubo's configuration can change each default.
	request := k.shell.Request("add").Option("pin", true).Option("cid-version", 0).Option("hash", "sha2-256").
		Option("raw-leaves", false).Option("chunker", "size-262144").Option("trickle", false).
		Option("max-file-links", 174).Header("Content-Type", form.FormDataContentType()).Body(&body)
	text, err := k.send(ctx, request, maxErrorSize, func() {})
	if err != nil {
		return err
	}
	var reply struct{ Hash string }
	if json.Unmarshal(text, &reply) != nil || reply.Hash == "" {
		return fmt.Errorf("adding a file to Kubo: %w", errNotIPFS)
	}
	if reply.Hash != file.URI {
		return fmt.Errorf("%w: %.100q, not %s", ErrOtherCID, reply.Hash, file.URI)
	}
	return nil
}
