package main

import (
	"fmt"
	"time"

	"github.com/didresolver/didresolver/sidetree"
)

// writerSettings are those of the Sidetree batch writer.
type writerSettings struct {
	Writer         string `env:"DIDRESOLVER_WRITER" placeholder:"NETWORK" help:"The network that serve writes to: sidetree, ion or ion:test."`
	WriterInterval string `env:"DIDRESOLVER_WRITER_INTERVAL" placeholder:"TIME" help:"The longest wait before a batch is cut. Default: 1s, and 10m on Bitcoin."`
	WriterMaxQueue int    `env:"DIDRESOLVER_WRITER_MAX_QUEUE" placeholder:"N" help:"Operations that may wait to be anchored. More get a 503. Default: 50000."`

	WriterKeyFile     string `env:"DIDRESOLVER_WRITER_KEY_FILE" placeholder:"FILE" help:"On Bitcoin: the secp256k1 JWK that pays, as keygen makes it."`
	WriterMaxFee      int64  `env:"DIDRESOLVER_WRITER_MAX_FEE" placeholder:"SATOSHIS" help:"On Bitcoin: the most that one transaction may pay."`
	WriterMaxDailyFee int64  `env:"DIDRESOLVER_WRITER_MAX_DAILY_FEE" placeholder:"SATOSHIS" help:"On Bitcoin: the most that may be paid in any 24 hours."`
	WriterLockAmount  int64  `env:"DIDRESOLVER_WRITER_LOCK_AMOUNT" placeholder:"SATOSHIS" help:"On Bitcoin: an amount to keep locked, for batches of more than 100 operations."`
}

func (w writerSettings) config() (sidetree.Writer, error) {
	writer := sidetree.Writer{
		Network: w.Writer, MaxQueue: w.WriterMaxQueue, KeyFile: w.WriterKeyFile,
		MaxFee: w.WriterMaxFee, MaxDailyFee: w.WriterMaxDailyFee, LockAmount: w.WriterLockAmount,
	}
	if w.WriterInterval != "" {
		var err error
		if writer.Interval, err = time.ParseDuration(w.WriterInterval); err != nil || writer.Interval <= 0 {
			return writer, badSetting("writer-interval", "WRITER_INTERVAL",
				fmt.Errorf("%q is not a positive duration, like 10m", w.WriterInterval))
		}
	}
	return writer, nil
}
