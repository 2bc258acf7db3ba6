package factom

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/factom/internal/db"
	"github.com/didresolver/didresolver/internal/archive"
	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/internal/testkit/factomtest"
	"github.com/didresolver/didresolver/internal/testkit/slowtest"
	"github.com/didresolver/didresolver/internal/testkit/storetest"
)

// wantRightOrDamage reports whether the answer names damage.
func (f *fixture) wantRightOrDamage(right string) bool {
	f.t.Helper()
	result, err := f.resolve(f.t.Context(), drivers.Options{})
	isDamaged := err != nil && did.KindOf(err) == did.ErrInternal && strings.Contains(err.Error(), "damaged")
	if got := summarize(result, err); got != right && !isDamaged {
		f.t.Errorf("got %q (%v), want %q or damage", got, err, right)
	}
	return isDamaged
}

func (f *fixture) export() (string, error) {
	var lines bytes.Buffer
	to := &method.Export{To: archive.NewWriter(&lines)}
	err := f.store.Read(f.t.Context(), func(from store.Snapshot) error { return db.Export(f.t.Context(), from, to) })
	return fmt.Sprint(to.Records, " records, ", to.Incomplete, " left out"), err
}

// usedBytes returns the offsets in a store's file of the headers, pointers and cells of Factom's pages.
func (f *fixture) usedBytes(file []byte) (offsets []int) {
	const pageSize = 8192
	check(f.t, f.store.Reader().Each(f.t.Context(), `SELECT rootpage FROM sqlite_master
		WHERE tbl_name IN ('factom_entries', 'factom_chains') ORDER BY rootpage`, nil, func(scan store.Scanner) error {
		var page int
		err := scan(&page)
		start := (page - 1) * pageSize
		cells, content := int(binary.BigEndian.Uint16(file[start+3:])), int(binary.BigEndian.Uint16(file[start+5:]))
		for i := range pageSize {
			// Of the long texts, a sample is enough.
			isText := i > content+8 && !slices.ContainsFunc(file[start+i-8:start+i], func(b byte) bool { return b < ' ' || b > '~' })
			if i < 8+2*cells || i >= content && (!isText || i%32 == 0) {
				offsets = append(offsets, start+i)
			}
		}
		return err
	}))
	return offsets
}

func TestFlippedBitNeverGivesAnotherAnswer(t *testing.T) {
	slowtest.SkipIfShort(t)
	const flips = 100
	f, random := withoutNode(t), rand.New(rand.NewPCG(1, 0))
	f.rotateService(2)
	entries := slices.Concat(f.chain.Entries, factomtest.Create(factomtest.Mainnet, "another", root().Manager(0)).Entries)
	check(t, f.add(entries...))
	path := filepath.Join(f.dir, "didresolver.db")
	reopen := func(change func()) {
		check(t, f.store.Close())
		change()
		var err error
		f.store, err = store.Open(t.Context(), f.dir, storetest.Migrations()...)
		check(t, err)
		f.restart("")
	}
	var sound []byte
	reopen(func() { sound, _ = os.ReadFile(path) })
	offsets, seen, mended := f.usedBytes(sound), 0, 0
	random.Shuffle(len(offsets), reflect.Swapper(offsets))
	for _, offset := range offsets[:flips] {
		damaged, bit := bytes.Clone(sound), random.IntN(8)
		damaged[offset] ^= 1 << bit
		reopen(func() { check(t, os.WriteFile(path, damaged, 0o600)) })
		if got, err := f.export(); err == nil && got != "4 records, 0 left out" {
			t.Errorf("the export has %s", got)
		}
		if f.wantRightOrDamage("1, store") {
			if left, _ := f.verify(false); left == nil {
				t.Error("verify finds nothing")
			}
			// SQLite may refuse to write to a page whose own structure is damaged.
			seen++
			if err := f.add(entries...); err != nil {
				if !errors.Is(err, store.ErrDamaged) {
					t.Error(err)
				}
			} else {
				mended++
				f.want("1, store")
			}
		}
		if t.Failed() {
			t.Fatalf("that was with bit %d of byte %d of page %d flipped", bit, offset%8192, offset/8192+1)
		}
	}
	if t.Logf("of %d flips %d were seen and %d mended", flips, seen, mended); seen < 30 || mended < seen*3/4 {
		t.Fail()
	}
}

func damages() map[string]string {
	const last = ` WHERE place = (SELECT MAX(place) FROM factom_entries)`
	return map[string]string{
		"content":          `UPDATE factom_entries SET content = x'7b7d'` + last,
		"time":             `UPDATE factom_entries SET unix_time = 'soon'` + last,
		"position":         `UPDATE factom_entries SET place = place + 2` + last,
		"chain id":         `UPDATE factom_entries SET chain_id = zeroblob(32)` + last,
		"last entry gone":  `DELETE FROM factom_entries` + last,
		"first entry gone": `DELETE FROM factom_entries WHERE place = (SELECT MIN(place) FROM factom_entries)`,
		"all entries gone": `DELETE FROM factom_entries`,
		"state":            `UPDATE factom_chains SET last_place = last_place - 1`,
		"state gone":       `DELETE FROM factom_chains`,
	}
}

func TestDamageIsNamedAndMended(t *testing.T) {
	slowtest.SkipIfShort(t)
	for name, damage := range damages() {
		for _, updates := range []int{2, entriesPerCommit + 2} {
			if updates > 2 && !strings.HasSuffix(name, "gone") {
				continue
			}
			t.Run(fmt.Sprint(name, "/", updates), func(t *testing.T) {
				f, right := withoutNode(t), strconv.Itoa(updates-1)
				f.rotateService(updates)
				check(t, f.add(f.chain.Entries...))
				spoil := func() {
					t.Helper()
					f.execute(`DELETE FROM checkpoints`)
					f.execute(damage)
					f.restartCold()
					_, err := f.export()
					if left, _ := f.verify(false); left == nil || !errors.Is(err, store.ErrDamaged) ||
						!f.wantRightOrDamage("") || !f.wantRightOrDamage("") {
						t.Fatalf("verify finds %v, and the export ends in %v", left, err)
					}
				}
				wantSound := func(answer string) {
					t.Helper()
					f.want(answer)
					f.verify(true)
					if left, _ := f.verify(false); left != nil {
						t.Fatal(left)
					}
				}
				spoil()
				if left, _ := f.verify(true); (left == nil) != strings.HasPrefix(name, "state") {
					t.Errorf("a repair leaves %v", left)
				}
				check(t, f.add(f.chain.Entries...))
				wantSound(right + ", store")

				spoil()
				f.publish()
				f.restart(f.node.URL())
				wantSound(right + ", node, synced")
			})
		}
	}
}

func TestDamagedBlocksAreFetchedAgain(t *testing.T) {
	for _, damage := range []string{
		`UPDATE factom_blocks SET unix_time = 0`, `DELETE FROM factom_blocks WHERE sequence = 1`,
		`UPDATE factom_chains SET fetched_sequence = 0`,
	} {
		f := newFixture(t)
		f.rotateService(1)
		f.fetched().execute(damage)
		f.restart(f.node.URL())
		f.want("0, node, synced")
		f.execute(damage)
		if left, repaired := f.verify(true); left != nil || repaired != 1 {
			t.Errorf("after %s, %d problems were repaired, and %v left", damage, repaired, left)
		}
		f.wantFresh("0, node, synced")
	}
}

func TestMendedStateStillMissesWhatWasNotFetched(t *testing.T) {
	f := newFixture(t).fetched()
	revocation := f.chain.Update(root(), service("a").Revoked())
	f.publish()
	f.node.Drop(factomtest.Hash(revocation))
	f.wantFresh(unavailable)
	f.execute(`DELETE FROM factom_chains`)
	f.restart("")
	f.verify(true)
	f.want(unavailable)
}

func TestVerifyFindsAndRepairsWrongCheckpoints(t *testing.T) {
	f := withoutNode(t)
	f.rotateService(minLongChain)
	check(t, f.add(f.chain.Entries...))
	table := f.driver.entries.checkpoints.table
	for name, edit := range map[string][2]string{
		tipName: {`"Name":"31"`, `"Name":"30"`}, changesName + "0": {`"Name":"3"`, `"Name":"4"`},
		indexName: {`"HasMarks":true`, `"HasMarks":false`}, eventsName + "0": {},
	} {
		f.want("31, store")
		if edit[0] == "" {
			f.execute(`UPDATE checkpoints SET checksum = checksum + 1 WHERE name = $1`, name)
		}
		f.store.Flush(t.Context())
		check(t, f.store.Write(t.Context(), func(tx *store.Tx) error {
			data, err := table.Get(t.Context(), tx.Statements, f.chain.DID(), name)
			if data == nil {
				return err
			}
			return table.Put(t.Context(), tx, f.chain.DID(), name, bytes.Replace(data, []byte(edit[0]), []byte(edit[1]), 1))
		}))
		found, _ := f.verify(false)
		if left, repaired := f.verify(true); len(found) != 1 || left != nil || repaired != 1 {
			t.Errorf("%s: found %v, repaired %d, left %v", name, found, repaired, left)
		}
	}
	f.want("31, store")
}
