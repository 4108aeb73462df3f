package main

import (
	"errors"
	"fmt"
	"os"

	"redrock/server"
)

// checkConfig reads settings as a start would, and prints what they come to.
func checkConfig(args []string) error {
	if len(args) == 0 {
		return errors.New("usage: redrock --check-config FILE [--name value ...]")
	}
	config, err := loadConfig(args, os.Stdin)
	if err != nil {
		return err
	}
	if err := server.Check(config); err != nil {
		return err
	}
	for _, note := range config.Notes {
		fmt.Println("#", note)
	}
	fmt.Println("# The settings are valid. These differ from the defaults:")
	for _, line := range config.Changed() {
		fmt.Println(line)
	}
	return nil
}
