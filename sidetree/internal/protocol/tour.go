package protocol

import "bytes"

// A tour is a [chain] of updates that can be started again and again. The way around a cycle depends on the start, so
// it must be found anew after each recover. A tour makes that cheap: it lays the commitments out in a row, in
// which most links lead to the next place, and passes a whole stretch of known links with one search of bytes.
//
// It still takes a step wherever the first update for a commitment leads back, which is once for each cycle that it
// goes around and leaves.
type tour struct {
	pool pool
	// row holds each commitment that an update spends or leaves, and place finds it there.
	row   []string
	place map[string]int
	// stops is 0 at a place if the update that was last taken there leads to the next place, and is taken whenever
	// that one is not visited. Otherwise it is 1, as visited is at the places since the start.
	stops, visited []byte
	ones           []byte

	start string
	at    int
	// tried counts the candidates that have failed here, and isDiverted is set if one failed because of the way here.
	tried      int
	isDiverted bool
}

// newTour takes all candidates, also those that are not in the pool yet.
func newTour(p pool, candidates []*candidate) *tour {
	t := &tour{pool: p, place: map[string]int{}}
	t.layOut(candidates)
	t.ones = bytes.Repeat([]byte{1}, len(t.row))
	t.stops, t.visited = bytes.Clone(t.ones), make([]byte, len(t.row))
	return t
}

// A junction is a commitment among the links that are likely to be taken. Those form trees, each of which may have
// a cycle as its root.
type junction struct {
	commitment string
	next       *junction
	// heaviest is the junction before this one that has the most behind it. Each way has few links but such ones.
	heaviest *junction
	behind   int
	// open counts the junctions before this one that are not weighed yet. It stays above 0 on a cycle.
	open int
}

func junctionsOf(candidates []*candidate) (all []*junction) {
	byCommitment := map[string]*junction{}
	find := func(commitment string) *junction {
		if byCommitment[commitment] == nil {
			all = append(all, &junction{commitment: commitment})
			byCommitment[commitment] = all[len(all)-1]
		}
		return byCommitment[commitment]
	}
	for _, c := range candidates {
		if op := c.Operation; op.Type == Update {
			from, to := find(op.Spends), find(op.leaves())
			if from.next == nil && from != to && op.Signature != SignatureInvalid {
				from.next = to
				to.open++
			}
		}
	}
	return all
}

// layOut splits the likely links into heavy paths. A wrong guess costs only time.
func (t *tour) layOut(candidates []*candidate) {
	all := junctionsOf(candidates)
	var leavesFirst []*junction
	for _, j := range all {
		if j.open == 0 {
			leavesFirst = append(leavesFirst, j)
		}
	}
	for i := 0; i < len(leavesFirst); i++ {
		j := leavesFirst[i]
		if next := j.next; next != nil {
			if next.behind += j.behind + 1; next.heaviest == nil || j.behind > next.heaviest.behind {
				next.heaviest = j
			}
			if next.open--; next.open == 0 {
				leavesFirst = append(leavesFirst, next)
			}
		}
	}
	for _, j := range append(leavesFirst, all...) {
		for t.add(j.commitment) && j.next != nil && (j.open > 0 || j.next.open == 0 && j.next.heaviest == j) {
			j = j.next
		}
	}
}

// add reports whether the commitment is new to the row.
func (t *tour) add(commitment string) bool {
	_, isPlaced := t.place[commitment]
	if !isPlaced {
		t.place[commitment], t.row = len(t.row), append(t.row, commitment)
	}
	return !isPlaced
}

// restart begins at a commitment that an update spends.
func (t *tour) restart(commitment string) {
	clear(t.visited)
	t.start = commitment
	t.moveTo(t.place[commitment])
}

// moveTo also passes the known links from there on. Their updates have counted before, so no verdict changes.
func (t *tour) moveTo(place int) {
	length := bytes.IndexByte(t.stops[place:], 1) // The last place is always a stop.
	if back := bytes.IndexByte(t.visited[place+1:place+1+length], 1); back >= 0 {
		length = back
	}
	copy(t.visited[place:], t.ones[:length+1])
	t.at, t.tried, t.isDiverted = place+length, 0, false
}

func (t *tour) commitment() string { return t.row[t.at] }

// advance is [chain.advance].
func (t *tour) advance(isSigned func(*candidate) bool) *candidate {
	for _, c := range t.pool[t.commitment()][t.tried:] {
		t.tried++
		if next := t.place[c.Operation.leaves()]; t.visited[next] == 1 {
			c.ignoreReuse()
			t.isDiverted = t.isDiverted || next != t.at && c.Operation.Signature != SignatureInvalid
		} else if isSigned(c) {
			if t.stops[t.at] = 1; next == t.at+1 && !t.isDiverted {
				t.stops[t.at] = 0
			}
			t.moveTo(next)
			return c
		}
	}
	return nil
}
