package server

import (
	"hash/maphash"
	"sync/atomic"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/render/envelope"
)

const (
	recentSlots = 1024
	// maxRecentSize bounds the body of an answer that is kept, in bytes.
	maxRecentSize = 6 << 10
)

// recentAnswers keeps the bytes and the entity tags of answers. Each request is still resolved, and an answer is
// used again only for a result that is equal in all that is sent, so none can be stale.
type recentAnswers struct {
	seed  maphash.Seed
	slots [recentSlots]atomic.Pointer[recentAnswer]
}

type recentAnswer struct {
	form   representation
	source envelope.Source
	answer answer
}

// write is [representation.write] for a result.
func (r *recentAnswers) write(form representation, url did.URL, result *did.Result) (answer, error) {
	if form.wantsURL || isPatched(url) || len(result.Document) > maxRecentSize {
		return form.write(url, *result, nil)
	}
	slot := &r.slots[(maphash.String(r.seed, url.DID.String())+uint64(len(form.offer)))%recentSlots]
	if kept := slot.Load(); kept != nil && kept.form == form && kept.source.Equal(result) {
		a := kept.answer
		if wanted := cacheControl(url, *result, nil); wanted != a.cacheControl {
			a.cacheControl, a.headers = wanted, nil
		}
		return a, nil
	}
	a, err := form.write(url, *result, nil)
	if err == nil && len(a.body) <= maxRecentSize {
		if source, ok := envelope.SourceOf(result); ok {
			a = a.withHeaders()
			slot.Store(&recentAnswer{form, source, a})
		}
	}
	return a, err
}
