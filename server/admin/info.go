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
	// resting has the fields of Redis that stand still here, as name:value:
	// those of mechanisms that RedRock lacks, and those of a feature that is
	// not in use. A field that some feature reports takes its place.
	resting string
}

var sections = []section{
	{title: "Server", resting: `redis_git_sha1:00000000 redis_git_dirty:0 atomicvar_api:go gcc_version:0.0.0`},
	{title: "Clients"},
	{title: "Memory", resting: `used_memory_lua:0 used_memory_vm_eval:0 used_memory_lua_human:0B
		used_memory_scripts_eval:0 number_of_cached_scripts:0 number_of_functions:0 number_of_libraries:0
		used_memory_vm_functions:0 used_memory_vm_total:0 used_memory_vm_total_human:0B used_memory_functions:0
		active_defrag_running:0`},
	{title: "Persistence", resting: `module_fork_in_progress:0 module_fork_last_cow_size:0`},
	{title: "Stats", resting: `total_net_repl_input_bytes:0 total_net_repl_output_bytes:0
		instantaneous_input_repl_kbps:0.00 instantaneous_output_repl_kbps:0.00 sync_full:0 sync_partial_ok:0
		sync_partial_err:0 latest_fork_usec:0 total_forks:0 slave_expires_tracked_keys:0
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
	return replyText(c, InfoText(c.Engine, names...))
}

// InfoText is the reply of INFO for sections named in lower case.
func InfoText(e *engine.Engine, names ...string) string {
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

// fields gives each name once. Where two features report it, the one that was
// installed later knows better.
func (s section) fields(e *engine.Engine) (fields []engine.Field) {
	places := map[string]int{}
	for _, field := range e.Info(strings.ToLower(s.title)) {
		if place, seen := places[field.Name]; seen {
			fields[place] = field
			continue
		}
		places[field.Name] = len(fields)
		fields = append(fields, field)
	}
	for field := range strings.FieldsSeq(s.resting) {
		name, value, _ := strings.Cut(field, ":")
		if _, seen := places[name]; !seen {
			fields = append(fields, engine.Field{Name: name, Value: value})
		}
	}
	return fields
}
