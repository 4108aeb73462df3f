package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"redrock/tests/harness"
)

// output runs a program, which must succeed.
func output(name string, args ...string) string {
	var complaints bytes.Buffer
	cmd := exec.CommandContext(context.Background(), name, args...)
	cmd.Stderr = &complaints
	out, err := cmd.Output()
	if err != nil {
		must(fmt.Errorf("%s %s: %w: %s", name, args[0], err, &complaints))
	}
	return strings.TrimSpace(string(out))
}

// importImage makes an image of a binary and its libraries, which needs no registry.
func importImage(name, binary string) {
	files := append(regexp.MustCompile(`/\S+`).FindAllString(output("ldd", binary), -1), binary)
	archive, err := os.CreateTemp("", "redrock-image-")
	must(errors.Join(err, archive.Close()))
	defer os.Remove(archive.Name())
	output("tar", append([]string{"--create", "--dereference", "--file", archive.Name()}, files...)...)
	output("docker", "import", archive.Name(), name)
}

// startContained starts RedRock with the image's sizing in a container, whose
// limit, which it scales, counts the page cache too.
func (r *round) startContained(limit int) *server {
	const leastLimit = 96 * mb
	binary, err := r.kind.Binary()
	must(err)
	name, bytes := fmt.Sprint("redrock-bench-", os.Getpid()), strconv.Itoa(max(r.scaled(limit), leastLimit))
	importImage(name, binary)
	process, err := harness.NewProcess("docker")
	must(err)
	s := &server{Process: process, round: r, container: name}
	r.servers = append(r.servers, s)
	dir, err := filepath.Abs(process.Dir)
	must(err)
	process.Args = []string{
		"run", "--name", name, "--network", "host", "--memory", bytes, "--memory-swap", bytes, "--volume", dir + ":" + dir,
		"--user", fmt.Sprint(os.Getuid(), ":", os.Getgid()), name, binary, "--maxrockpsmem", "0",
	}
	must(process.Start())
	s.ServerPid, err = strconv.Atoi(s.inspect("Pid"))
	must(err)
	s.conn, err = harness.Dial("tcp", process.Addr())
	must(err)
	return s
}

func (s *server) inspect(state string) string {
	return output("docker", "inspect", "--format", "{{.State."+state+"}}", s.container)
}

// removeContainer also removes the image.
func (s *server) removeContainer() error {
	return errors.Join(exec.CommandContext(context.Background(), "docker", "rm", "--force", s.container).Run(),
		exec.CommandContext(context.Background(), "docker", "rmi", s.container).Run())
}
