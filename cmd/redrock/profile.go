//go:build profile

package main

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"runtime/pprof"
	"time"
)

// A build with the profile tag leaves a CPU profile of every two seconds in the
// folder that REDROCK_PROFILES names, so a server that is killed loses little.
func init() {
	go func() {
		for n := 0; ; n++ {
			if err := profile(fmt.Sprintf("%d-%04d.pprof", os.Getpid(), n)); err != nil {
				fmt.Fprintln(os.Stderr, "redrock: cannot profile:", err)
				os.Exit(1)
			}
		}
	}()
}

func profile(name string) error {
	var data bytes.Buffer
	if err := pprof.StartCPUProfile(&data); err != nil {
		return err
	}
	time.Sleep(2 * time.Second)
	pprof.StopCPUProfile()
	return os.WriteFile(filepath.Join(os.Getenv("REDROCK_PROFILES"), name), data.Bytes(), 0o600)
}
