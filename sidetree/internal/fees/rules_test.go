package fees

import "testing"

// Stores keep what String returns, and refuse settings that give another text.
var spellings = map[string]string{
	"off":     "off",
	"mainnet": "initial=1000,window=100,fluctuation=1e-05,lock=4500",
	"testnet": "initial=400,window=1000,fluctuation=1e-05,lock=150",

	"lock=4500, fluctuation=0.00001, window=100, initial=1000": "initial=1000,window=100,fluctuation=1e-05,lock=4500",
	"initial=0,window=1,fluctuation=0,lock=1":                  "initial=0,window=1,fluctuation=0,lock=1",
}

func TestParse(t *testing.T) {
	for text, want := range spellings {
		if rules, err := Parse(text); err != nil || rules.String() != want {
			t.Errorf("%q: got %s, %v", text, rules, err)
		}
	}
	for _, text := range []string{
		"", "Mainnet", "initial=1,window=1,fluctuation=0", "initial=1,window=1,fluctuation=0,lock=1,lock=2",
		"initial=1,window=1,fluctuation=0,lok=1", "initial=-1,window=1,fluctuation=0,lock=1", "initial=NaN,window=1,fluctuation=0,lock=1",
		"initial=1,window=0,fluctuation=0,lock=1", "initial=1,window=1.5,fluctuation=0,lock=1", "initial=1,window=100001,fluctuation=0,lock=1",
		"initial=1,window=1,fluctuation=1,lock=1", "initial=1,window=1,fluctuation=0,lock=0", "initial=Inf,window=1,fluctuation=0,lock=1",
	} {
		if rules, err := Parse(text); err == nil {
			t.Errorf("%q: got %s", text, rules)
		}
	}
}

func FuzzParse(f *testing.F) {
	for text := range spellings {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		rules, err := Parse(text)
		if err != nil || rules == nil {
			return
		}
		if again, err := Parse(rules.String()); err != nil || *again != *rules {
			t.Errorf("%s is read back as %s, %v", rules, again, err)
		}
	})
}
