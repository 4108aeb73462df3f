package ops_test

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"

	"redrock/tests/harness"
)

// followRecipe runs the first script under a heading of the manual's page on backups.
func followRecipe(t *testing.T, s *harness.Server, heading, backup string) {
	t.Helper()
	_, script, _ := strings.Cut(contents(fromRoot("docs/backup.md")), "# "+heading+"\n")
	_, script, _ = strings.Cut(script, "```sh\n")
	script, _, _ = strings.Cut(script, "```")
	script = fmt.Sprintf("redis-cli() { %q -p %d \"$@\"; }\nredrock() { %q \"$@\"; }\n%s", harness.Tool(t, "redis-cli"), s.Port, s.Binary, script)
	cmd := exec.CommandContext(t.Context(), "bash", "-euc", script)
	cmd.Dir, cmd.Env = s.Dir, append(os.Environ(), "BACKUP="+backup)
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", heading, err, out)
	}
}

func TestTheManualsBackupsRestore(t *testing.T) {
	t.Parallel()
	const anyMode = "An RDB file, in any mode"
	for _, tc := range []struct{ recipe, mode string }{
		{anyMode, "--rdbcompression"}, {anyMode, "--appendonly"}, {anyMode, "--nds"},
		{"The append-only log", "--appendonly"}, {"An NDS store", "--nds"},
	} {
		t.Run(tc.recipe+tc.mode, func(t *testing.T) {
			t.Parallel()
			s, backup := harness.RedRock(t, tc.mode, "yes", "--save", "3600 1"), t.TempDir()
			s.Client().Must("SET", "k", "good")
			followRecipe(t, s, tc.recipe, backup)
			s.Client().Must("SET", "k", "bad")
			s.Stop()
			followRecipe(t, s, "Restoring", backup)
			for range 2 {
				s.Restart()
				s.Client().Expect("GET k", `"good"`)
			}
		})
	}
}
