package admin

import (
	"slices"
	"strings"

	"redrock/server/engine"
)

// A section of INFO. Its fields are those that features give to
// Engine.AddInfo under its title in lower case.
type section struct {
	title string
	// onRequest keeps it out of a plain INFO.
	onRequest bool
	// resting has Redis's fields for mechanisms that RedRock lacks, as name:value.
	resting string
}

var sections = []section{
	{title: "Server", resting: `redis_git_sha1:00000000 redis_git_dirty:0 atomicvar_api:go gcc_version:0.0.0`},
	{title: "Clients"},
	{title: "Memory", resting: `active_defrag_running:0`},
	{title: "Persistence", resting: `module_fork_in_progress:0 module_fork_last_cow_size:0`},
	{title: "Stats", resting: `latest_fork_usec:0 total_forks:0
		active_defrag_hits:0 active_defrag_misses:0 active_defrag_key_hits:0 active_defrag_key_misses:0
		total_active_defrag_time:0 current_active_defrag_time:0
		dump_payload_sanitizations:0 io_threaded_reads_processed:0 io_threaded_writes_processed:0
		reply_buffer_shrinks:0 reply_buffer_expands:0`},
	{title: "Replication"},
	{title: "CPU"},
	{title: "Modules"},
	{title: "Commandstats", onRequest: true},
	{title: "Errorstats"},
	{title: "Latencystats", onRequest: true},
	{title: "Cluster"},
	{title: "Rock"},
	{title: "NDS"},
	{title: "Keyspace"},
}

func info(c *Call) error {
	names := make([]string, len(c.Args)-1)
	for i, arg := range c.Args[1:] {
		names[i] = strings.ToLower(string(arg))
	}
	return replyText(c, infoText(c.Engine, names...))
}

// infoText is the reply of INFO for sections named in lower case.
func infoText(e *engine.Engine, names ...string) string {
	all := slices.Contains(names, "all") || slices.Contains(names, "everything")
	usual := len(names) == 0 || slices.Contains(names, "default")
	var text strings.Builder
	for _, s := range sections {
		if !all && (!usual || s.onRequest) && !slices.Contains(names, strings.ToLower(s.title)) {
			continue
		}
		if text.Len() > 0 {
			text.WriteString("\r\n")
		}
		text.WriteString("# " + s.title + "\r\n")
		for _, field := range s.fields(e) {
			text.WriteString(field.Name + ":" + field.Value + "\r\n")
		}
	}
	return text.String()
}

// InfoFields is the fields of sections named in lower case, by name.
func InfoFields(e *engine.Engine, names []string) map[string]string {
	values := map[string]string{}
	for _, s := range sections {
		if slices.Contains(names, strings.ToLower(s.title)) {
			for _, field := range s.fields(e) {
				values[field.Name] = field.Value
			}
		}
	}
	return values
}

func (s section) fields(e *engine.Engine) []engine.Field {
	fields := e.Info(strings.ToLower(s.title))
	for field := range strings.FieldsSeq(s.resting) {
		name, value, _ := strings.Cut(field, ":")
		fields = append(fields, engine.Field{Name: name, Value: value})
	}
	return fields
}
