package envelope

import (
	"errors"
	"net/http"

	"github.com/didresolver/didresolver/did"
)

// A failure is how one kind of error is shown to callers.
type failure struct {
	status int
	// name ends the type URL of DID Resolution, and oldName is the string of its 2024 drafts.
	name, oldName string
	title         string
}

func failureOf(kind did.ErrorKind) failure {
	switch kind {
	case did.ErrInvalidDID:
		return failure{http.StatusBadRequest, "INVALID_DID", "invalidDid", "Invalid DID"}
	case did.ErrInvalidDIDURL:
		return failure{http.StatusBadRequest, "INVALID_DID_URL", "invalidDidUrl", "Invalid DID URL"}
	case did.ErrInvalidOptions:
		return failure{http.StatusBadRequest, "INVALID_OPTIONS", "invalidOptions", "Invalid options"}
	case did.ErrNotFound:
		return failure{http.StatusNotFound, "NOT_FOUND", "notFound", "Not found"}
	case did.ErrRepresentationNotSupported:
		return failure{
			http.StatusNotAcceptable, "REPRESENTATION_NOT_SUPPORTED", "representationNotSupported",
			"Representation not supported",
		}
	case did.ErrMethodNotSupported:
		return failure{http.StatusNotImplemented, "METHOD_NOT_SUPPORTED", "methodNotSupported", "Method not supported"}
	case did.ErrFeatureNotSupported:
		return failure{
			http.StatusNotImplemented, "FEATURE_NOT_SUPPORTED", "featureNotSupported", "Feature not supported",
		}
	case did.ErrInvalidDIDDocument:
		return failure{
			http.StatusInternalServerError, "INVALID_DID_DOCUMENT", "invalidDidDocument", "Invalid DID document",
		}
	case did.ErrUnavailable:
		// DID Resolution has no error type for this, and demands status 500 for an unknown type. Sending 503
		// with INTERNAL_ERROR departs from it, so that clients know to try again.
		return failure{http.StatusServiceUnavailable, "INTERNAL_ERROR", "internalError", "Could not find out"}
	default:
		return failure{http.StatusInternalServerError, "INTERNAL_ERROR", "internalError", "Internal error"}
	}
}

// Status returns the HTTP status of an answer.
func Status(result did.Result, err error) int {
	switch {
	case err != nil:
		return failureOf(did.KindOf(err)).status
	case result.Metadata.Deactivated:
		return http.StatusGone
	default:
		return http.StatusOK
	}
}

// Detail returns what a caller may be told of an error, which is never its cause.
func Detail(err error) string {
	if known, ok := errors.AsType[*did.Error](err); ok {
		return known.Detail
	}
	return string(did.KindOf(err))
}
