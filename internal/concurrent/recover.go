package concurrent

import (
	"fmt"
	"runtime/debug"
)

// Contained turns a panic in work into its error. It is for goroutines that read
// what strangers wrote, where a panic would end the process at every start.
func Contained(work func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	return work()
}
