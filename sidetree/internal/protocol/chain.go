package protocol

// A candidate is an operation that may take its place in a DID's history.
type candidate = OperationVerdict

// A pool files candidates under the commitment that they spend, in anchor order. It is the
// Operation Hash Map of the specification's § Operation Compilation.
type pool map[string][]*candidate

// A chain follows commitments through a pool: those of the recovery keys, or those of the update keys
// since one create or recover.
type chain struct {
	pool pool
	// commitment is the one to be spent next, or empty if there can be no next.
	commitment string
	// spent holds the operation that took each commitment.
	spent map[string]*candidate
	// tried counts the candidates for commitment that have failed. They would fail again.
	tried int
}

func newChain(p pool, commitment string) *chain {
	return &chain{pool: p, commitment: commitment, spent: map[string]*candidate{}}
}

// advance takes the earliest candidate that passes, if there is one. It tells isReused of each that commits to a
// key of this chain again. The specification forbids that to writers, but gives resolvers no such step;
// without it a cycle of commitments would be followed for ever.
func (ch *chain) advance(isSigned func(*candidate) bool, isReused func(*candidate)) *candidate {
	for _, c := range ch.pool[ch.commitment][ch.tried:] {
		ch.tried++
		if next := c.Operation.leaves(); next == ch.commitment || ch.spent[next] != nil {
			isReused(c)
		} else if isSigned(c) {
			ch.spent[ch.commitment] = c
			ch.commitment, ch.tried = next, 0
			return c
		}
	}
	return nil
}

// A forest holds the links between update commitments that every chain takes, wherever it starts. A recover may commit
// to an old update key, and so make old updates count again. The forest finds their end without following each of
// them anew. Only around a cycle does the way depend on the start, and a [tour] must then be followed.
type forest struct {
	pool pool
	// towardsEnd leads from a commitment that is spent to a later one.
	towardsEnd map[string]string
	tried      map[string]int
}

func newForest(p pool) forest { return forest{p, map[string]string{}, map[string]int{}} }

// end returns the commitment that the links lead to, and shortens the way for the next time.
func (f forest) end(commitment string) string {
	for {
		next, isSpent := f.towardsEnd[commitment]
		if !isSpent {
			return commitment
		}
		if further, ok := f.towardsEnd[next]; ok {
			f.towardsEnd[commitment], next = further, further
		}
		commitment = next
	}
}

// extend adds the link from an end, if a candidate passes. If that would close a cycle, it only says so.
func (f forest) extend(end string, isSigned func(*candidate) bool) (taken *candidate, isCycle bool) {
	for _, c := range f.pool[end][f.tried[end]:] {
		next := c.Operation.leaves()
		switch {
		case next == end:
			c.ignoreReuse()
		case !isSigned(c):
		case f.end(next) == end:
			return nil, true
		default:
			f.towardsEnd[end] = next
			delete(f.tried, end)
			return c, false
		}
		f.tried[end]++
	}
	return nil, false
}
