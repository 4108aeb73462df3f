package conf

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func writeFile(t *testing.T, path, content string) string {
	t.Helper()
	if err := os.WriteFile(path, []byte(content), 0o640); err != nil {
		t.Fatal(err)
	}
	return path
}

func tempConf(t *testing.T, content string) string {
	t.Helper()
	return writeFile(t, filepath.Join(t.TempDir(), "redrock.conf"), content)
}

func mustLoad(t *testing.T, args ...string) *Config {
	t.Helper()
	c, err := Load(args, strings.NewReader("hz 77\nport 77"))
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	const plain = "port 7000\n# café\nlogfile \"/var/log/é x.log\"\nappendonly yes\nmaxrockmem 1gb\n"
	encode := func(e encoding.Encoding) string {
		encoded, err := e.NewEncoder().String(plain)
		if err != nil {
			t.Fatal(err)
		}
		return encoded
	}
	for form, content := range map[string]string{
		"plain":              plain,
		"byte-order mark":    byteOrderMark + plain,
		"UTF-16LE":           encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
		"UTF-16BE":           encode(unicode.UTF16(unicode.BigEndian, unicode.UseBOM)),
		"UTF-16, no mark":    encode(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)),
		"UTF-32":             encode(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)),
		"CRLF":               strings.ReplaceAll(plain, "\n", "\r\n"),
		"CR":                 strings.ReplaceAll(plain, "\n", "\r"),
		"no final newline":   strings.TrimSpace(plain),
		"Ctrl-Z":             plain + "\x1a",
		"Latin-1 comment":    strings.Replace(plain, "café", "caf\xe9", 1),
		"tabs, case, quotes": "\tPORT\t'7000' \n\n  LogFile '/var/log/é x.log'\n\"AppendOnly\" YES\nMaxRockMem \"1GB\"",
	} {
		c := mustLoad(t, tempConf(t, content))
		if c.Port != 7000 || c.LogFile != "/var/log/é x.log" || !c.AppendOnly || c.MaxRockMem != gb {
			t.Errorf("%s: got %d %q %v %d", form, c.Port, c.LogFile, c.AppendOnly, c.MaxRockMem)
		}
	}
}

func TestErrorsNamePlaceAndCause(t *testing.T) {
	for line, want := range map[string]string{
		`maxrockmem "2 GiB"`:        `maxrockmem "2 GiB": argument must be a memory value: write a size such as 2gb`,
		"maxrockmem 2 GiB":          `maxrockmem "2 GiB": wrong number of arguments: write a size such as 2gb`,
		"maxrokmem 1gb":             `unknown setting "maxrokmem": did you mean maxrockmem?`,
		"prot 1":                    `unknown setting "prot": did you mean port?`,
		"rocksdb-folder /x":         `unknown setting "rocksdb-folder": did you mean rocksdb_folder?`,
		"requirepass=hunter2":       "requirepass: write the name and the value with only a space between",
		"bind = 127.0.0.1":          `bind "= 127.0.0.1": wrong number of arguments: write the name and the value with only a space between`,
		"requirepass hunter 2":      "requirepass: wrong number of arguments: put a value that has spaces in quotes",
		"requirepass caf\xe9":       `the line is not UTF-8: save the file as UTF-8, or write the bytes as "\xe9" in double quotes`,
		"requirepass “hunter2”":     `typographic quote “: use " or '`,
		"requirepass hunter2\u00a0": "invisible character U+00A0: remove it, or put the value in quotes if it is meant",
		`requirepass "hunter2`:      "unbalanced quotes",
		`requirepass "hunter"2`:     "a closing quote must be followed by a space",
		"bind 127.0.0.1 # local":    "a comment must be on a line of its own",
		`bind a "b'c"`:              `bind "a b'c": an address cannot hold blanks or quotes`,
		"port":                      "port: the value is missing",
		"port 65536":                `port "65536": argument must be between 0 and 65535 inclusive`,
		"unixsocketperm 778":        `unixsocketperm "778": argument couldn't be parsed as an octal number`,
		"appenddirname a/b":         `appenddirname "a/b": appenddirname can't be a path, just a dirname`,
		"dir /no/such":              `dir "/no/such": No such file or directory`,
		"replicaof a b":             `replicaof "a b": Invalid master port: write the host, a space and the port`,
		"include /no/such":          "include: /no/such: No such file or directory",
		"loadmodule x.so":           "loadmodule: RedRock cannot load Redis modules; remove this line",
		"offline yes":               "offline: give --offline on the command line",
		"hash-max-rock-entries 5":   "hash-max-rock-entries (5) must be 0 or greater than hash-max-listpack-entries (512)",
	} {
		_, err := Load([]string{"-"}, strings.NewReader("# first\n"+line))
		if err == nil || err.Error() != "stdin:2: "+want {
			t.Errorf("%q:\n got %v\nwant stdin:2: %s", line, err, want)
		}
	}
}

func TestConflictsAreRefused(t *testing.T) {
	for content, want := range map[string]string{
		"user a on\nuser a off":                 "redrock.conf:2: user \"a\": Duplicate user",
		"#\x00\x00\x00":                         "redrock.conf: line 1 has a NUL byte",
		"user a on\naclfile users.acl":          "redrock.conf:1: user lines and aclfile",
		"replicaof a 1\ncluster-enabled yes":    "redrock.conf:1: replicaof directive not allowed",
		"dir /\ninclude redrock.conf":           "redrock.conf includes itself",
		strings.Repeat("#", maxFileSize) + "\n": "larger than 16mb",
	} {
		_, err := Load([]string{tempConf(t, content)}, nil)
		expectError(t, err, want)
	}
}

func TestCommandLine(t *testing.T) {
	file := tempConf(t, "port 1\nsave 5 5\ntimeout 9")
	for _, tt := range []struct {
		args       []string
		name, want string
	}{
		{[]string{file, "--port", "2"}, "port", "2"},
		{[]string{file, "--port", "2"}, "timeout", "9"},
		{[]string{file, "-"}, "port", "77"},
		{[]string{"-", "--port", "2"}, "port", "2"},
		{[]string{"--port", "2", "-"}, "hz", "77"},
		{[]string{"--port=2", "--hz 5"}, "hz", "5"},
		{[]string{file, "--save", "6", "6"}, "save", "5 5 6 6"},
		{[]string{"--save", "6 6 7 7"}, "save", "6 6 7 7"},
		{[]string{file, "--save", "0"}, "save", ""},
		{[]string{"--save", ""}, "save", ""},
		{[]string{"--save", "--port", "2"}, "save", ""},
		{[]string{"--requirepass", "--odd one"}, "requirepass", "--odd one"},
		{[]string{"--bind", "127.0.0.1", "-::1"}, "bind", "127.0.0.1 -::1"},
		{[]string{"--slaveof", "example 1"}, "replicaof", "example 1"},
		{[]string{"--maxpsmem", "-1"}, "maxrockpsmem", "-1"},
		{[]string{"--cluster-enabled", "yes"}, "databases", "1"},
	} {
		expectValue(t, mustLoad(t, tt.args...), tt.name, tt.want)
	}
	if c := mustLoad(t, "--offline", "--port", "2"); !c.Offline || c.Port != 2 {
		t.Errorf("offline = %v, port = %d", c.Offline, c.Port)
	}
	_, err := Load([]string{"-p", "2"}, nil)
	expectError(t, err, `command line: "-p": write the config file first`)
}

func TestIncludesUsersAndRenames(t *testing.T) {
	file := tempConf(t, "include part-*.conf\ninclude none-*.conf\nuser a on #abc\nrename-command KEYS ''\nlocale-collate \"\"")
	writeFile(t, filepath.Join(filepath.Dir(file), "part-1.conf"), "port 1\nhz 1\nuser a off")
	writeFile(t, filepath.Join(filepath.Dir(file), "part-2.conf"), "port 2")
	c := mustLoad(t, file)
	if c.Port != 2 || c.Hz != 1 || len(c.Notes) != 1 {
		t.Errorf("port = %d, hz = %d, notes = %q", c.Port, c.Hz, c.Notes)
	}
	if len(c.Users) != 1 || !slices.Equal(c.Users[0].Rules, []string{"on", "#abc"}) {
		t.Errorf("users = %v", c.Users)
	}
	if want := []Rename{{"KEYS", "", file + ":4"}}; !slices.Equal(c.Renames, want) {
		t.Errorf("renames = %v", c.Renames)
	}
}
