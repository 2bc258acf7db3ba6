package drivers

import (
	"strings"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/codec/uri"
	"github.com/didresolver/didresolver/internal/render/diddoc"
)

// serviceURLs returns the URLs of the services' endpoints. With relativeRef it also writes those URLs into the
// services, so that a caller who asks for the document sees the parameter's effect.
func (s selection) serviceURLs(services []*jsontree.Object) (urls []string, err error) {
	const member = "serviceEndpoint"
	size := 0
	for _, service := range services {
		endpoints, isSet := service.Array(member)
		if !isSet {
			endpoints = []any{service.Get(member)}
		}
		for i, endpoint := range endpoints {
			text, _ := endpoint.(string)
			url, err := s.serviceURL(text)
			if err != nil {
				return nil, err
			}
			if url == "" {
				continue
			}
			size += len(url)
			if err := diddoc.CheckSize(size); err != nil {
				return nil, err
			}
			urls = append(urls, url)
			switch {
			case s.relativeRef == nil:
			case isSet:
				endpoints[i] = url
			default:
				service.Set(member, url)
			}
		}
	}
	if s.relativeRef != nil && len(urls) == 0 {
		return nil, did.ErrNotFound.Withf("the service has no endpoint that is a URL")
	}
	return urls, nil
}

// serviceURL returns nothing for an endpoint that is not an absolute URI.
func (s selection) serviceURL(endpoint string) (string, error) {
	var reference uri.Reference
	if s.relativeRef != nil {
		reference = *s.relativeRef
	}
	switch url, ok := reference.Against(endpoint); {
	case !ok:
		return "", nil
	case s.relativeRef == nil || s.fragment == "":
		return url, nil
	case strings.Contains(url, "#"):
		return "", did.ErrInvalidDIDURL.Withf("the service's URL has a fragment already")
	default:
		return url + "#" + uri.EscapeFragment(s.fragment), nil
	}
}
