package server

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"go.uber.org/zap"

	"redrock/conf"
	"redrock/server/certs"
)

// Check tries the settings that only a server can judge: certificates, users
// and renamed commands. The last two need the command table, so it builds an
// empty server in a temporary folder, which touches neither the data nor the
// ports of the real one. It changes the working directory.
func Check(config *conf.Config) (err error) {
	if err := os.Chdir(config.Dir); err != nil {
		return err
	}
	if _, err := certs.Install(config); err != nil {
		return err
	}
	trial := conf.Default()
	trial.Users, trial.Renames, trial.ACLPubSubDefault = config.Users, config.Renames, config.ACLPubSubDefault
	if config.ACLFile != "" {
		if trial.ACLFile, err = filepath.Abs(config.ACLFile); err != nil {
			return err
		}
	}
	if trial.Dir, err = os.MkdirTemp("", "redrock-check-"); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(trial.Dir)) }()
	if err := os.Chdir(trial.Dir); err != nil {
		return err
	}
	trial.Port, trial.UnixSocket = 0, "trial.sock"
	s, err := New(trial, zap.NewNop(), "")
	if err != nil {
		return err
	}
	return s.close()
}

// checkMoved refuses a rewrite of the config file that would send the next start
// to a new dir, without the files that the server keeps under the old one.
func checkMoved(config *conf.Config, startDir string) error {
	if config.Dir == startDir {
		return nil
	}
	switch {
	case config.NDS && !filepath.IsAbs(config.RocksDBFolder):
		return fmt.Errorf("dir has changed, and the NDS store is still under %q: set dir back", startDir)
	case config.ClusterEnabled && !filepath.IsAbs(config.ClusterConfigFile):
		return fmt.Errorf("dir has changed, and cluster-config-file is still under %q: set dir back", startDir)
	}
	// The process is in the new dir, so relative paths start from there.
	for _, path := range []string{cmp.Or(config.ACLFile, "."), filepath.Dir(config.LogFile), filepath.Dir(config.UnixSocket)} {
		if _, err := os.Stat(path); err != nil {
			return fmt.Errorf("dir has changed: %w", err)
		}
	}
	return nil
}
