package didresolver

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
)

// Config holds the settings of a [Resolver]. Its zero value works.
type Config struct {
	// DataDir is the folder of the store. The default is "didresolver" in the
	// user's data folder.
	DataDir string
}

func (c Config) dataDir() (string, error) {
	if c.DataDir != "" {
		return c.DataDir, nil
	}
	base, err := userDataDir()
	if err != nil {
		return "", fmt.Errorf("no data folder is set, and the user has none: %w", err)
	}
	return filepath.Join(base, "didresolver"), nil
}

func userDataDir() (string, error) {
	if dir := os.Getenv("XDG_DATA_HOME"); filepath.IsAbs(dir) {
		return dir, nil
	}
	switch runtime.GOOS {
	case "windows":
		return os.UserCacheDir() // That is %LocalAppData%, which does not roam.
	case "darwin":
		return os.UserConfigDir()
	default:
		home, err := os.UserHomeDir()
		return filepath.Join(home, ".local", "share"), err
	}
}
