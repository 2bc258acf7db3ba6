package server

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"

	"github.com/go-json-experiment/json/jsontext"
	"github.com/labstack/echo/v4"

	"github.com/didresolver/didresolver/internal/codec/textfile"
)

const (
	// A batch may have this many bytes, and this many deltas.
	maxBatchSize   = 32 << 20
	maxBatchDeltas = 100_000
	// A batch with more bytes or deltas than this is large.
	smallBatchSize   = 64 << 10
	smallBatchDeltas = 256
)

// readBatch returns the deltas in a request's body. It calls admitLarge before it goes beyond a small batch.
func readBatch(request *http.Request, admitLarge func() error) ([]json.RawMessage, error) {
	var body bytes.Buffer
	text, err := textfile.AsUTF8(http.MaxBytesReader(nil, request.Body, 4*maxBatchSize))
	if err == nil {
		_, err = body.ReadFrom(io.LimitReader(text, smallBatchSize+1))
	}
	if err == nil && body.Len() > smallBatchSize {
		if err := admitLarge(); err != nil {
			return nil, err
		}
		body.Grow(int(min(max(request.ContentLength, 0), maxBatchSize)))
		_, err = body.ReadFrom(io.LimitReader(text, maxBatchSize-smallBatchSize))
	}
	if _, isTooLarge := errors.AsType[*http.MaxBytesError](err); isTooLarge || body.Len() > maxBatchSize {
		return nil, echo.NewHTTPError(http.StatusRequestEntityTooLarge,
			fmt.Sprintf("the body is larger than %d MiB", maxBatchSize>>20))
	} else if err != nil {
		return nil, badBatch(err)
	}
	return splitBatch(bytes.TrimPrefix(body.Bytes(), []byte("\uFEFF")), admitLarge)
}

// splitBatch returns slices of the body. It checks only the syntax, since a bad delta gets a verdict of its own.
func splitBatch(body []byte, admitLarge func() error) (deltas []json.RawMessage, err error) {
	decoder := jsontext.NewDecoder(bytes.NewBuffer(body),
		jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))
	read := func() error {
		value, err := decoder.ReadValue()
		end := int(decoder.InputOffset())
		deltas = append(deltas, body[end-len(value):end])
		return err
	}
	switch decoder.PeekKind() {
	case '{':
		err = read()
	case '[':
		for _, err = decoder.ReadToken(); err == nil && decoder.PeekKind() != ']'; err = read() {
			if len(deltas) == maxBatchDeltas {
				return nil, echo.NewHTTPError(http.StatusRequestEntityTooLarge,
					fmt.Sprintf("the batch has more than %d deltas", maxBatchDeltas))
			}
			if len(deltas) == smallBatchDeltas {
				if err := admitLarge(); err != nil {
					return nil, err
				}
			}
		}
		if err == nil {
			_, err = decoder.ReadToken()
		}
	default:
		return nil, badBatch(nil)
	}
	if err == nil && len(bytes.TrimLeft(body[decoder.InputOffset():], " \t\r\n")) > 0 {
		err = errors.New("text follows the value")
	}
	if err != nil {
		return nil, badBatch(err)
	}
	return deltas, nil
}

func badBatch(cause error) error {
	return echo.NewHTTPError(http.StatusBadRequest,
		errors.Join(errors.New("the body must be a delta or a JSON array of deltas"), cause).Error())
}
