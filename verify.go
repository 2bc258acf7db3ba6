package didresolver

import (
	"context"
	"errors"

	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/internal/store"
)

// VerifyOptions say how [Resolver.Verify] runs. With the zero value it only counts.
type VerifyOptions struct {
	// Repair has derived data made again where it differs. Damaged evidence cannot be
	// derived: [Resolver.Import] of an archive that has it mends that.
	Repair bool
	// Report, if set, is told of each problem as it is found. The text is for people, and may name a DID.
	Report func(problem string, isRepaired bool)
}

// A VerifySummary counts what [Resolver.Verify] did. The store is sound if Problems equals Repaired.
type VerifySummary struct {
	// Records is the number of pieces of evidence that were checked.
	Records            int
	Problems, Repaired int
}

// Verify checks the stored evidence for damage, derives everything from it again, and compares that
// with what the store holds. It takes about as long as an import, and a server may be running meanwhile.
func (r *Resolver) Verify(ctx context.Context, options VerifyOptions) (summary VerifySummary, err error) {
	v := &method.Verification{Repair: options.Repair, Report: func(problem string, isRepaired bool) {
		if summary.Problems++; isRepaired {
			summary.Repaired++
		}
		if options.Report != nil {
			options.Report(problem, isRepaired)
		}
	}}
	checks := []func(context.Context, *method.Verification) error{r.verifyStructure}
	for _, m := range r.methods {
		checks = append(checks, m.Verify)
	}
	for _, check := range checks {
		// Damage that ends one check must not hide what the others would find.
		if err := check(ctx, v); errors.Is(err, store.ErrDamaged) {
			v.Report(err.Error(), false)
		} else if err != nil {
			return summary, err
		}
	}
	summary.Records = v.Records
	return summary, nil
}

func (r *Resolver) verifyStructure(ctx context.Context, v *method.Verification) error {
	faults, err := r.store.Reader().CheckStructure(ctx)
	isRepaired := false
	if err == nil && len(faults) > 0 && v.Repair {
		err = r.store.WriteSlowly(ctx, func(tx *store.Tx) error {
			if err := tx.RebuildIndexes(ctx); err != nil {
				return err
			}
			left, err := tx.CheckStructure(ctx)
			isRepaired = len(left) == 0
			return err
		})
	}
	for _, fault := range faults {
		v.Report("the database file: "+fault, isRepaired && err == nil)
	}
	return err
}
