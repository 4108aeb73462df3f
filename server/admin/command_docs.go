package admin

import (
	"redrock/internal/resp"
	"redrock/server/engine"
	"redrock/server/reference"
)

func commandDocs(c *Call) error {
	writeDocs(c.Reply, askedCommands(c))
	return nil
}

func writeDocs(w *resp.Writer, commands []*engine.Command) {
	reply := startMap(w)
	for _, cmd := range commands {
		if cmd != nil {
			writeDoc(reply.key(cmd.Name), cmd)
		}
	}
	reply.end()
}

func writeDoc(w *resp.Writer, cmd *engine.Command) {
	doc, reply := reference.Lookup(cmd.Name), startMap(w)
	reply.key("summary").BulkString(cmd.Summary)
	reply.textIfAny("since", doc.Since)
	reply.key("group").BulkString(string(cmd.Group))
	reply.flagsIfAny("doc_flags", flag{"deprecated", doc.Deprecated != ""}, flag{"syscmd", doc.Internal})
	reply.textIfAny("deprecated_since", doc.Deprecated)
	writeArguments(reply, doc.Arguments)
	if len(cmd.Subcommands) > 0 {
		writeDocs(reply.key("subcommands"), cmd.Subcommands)
	}
	reply.end()
}

func writeArguments(parent *mapReply, arguments []reference.Argument) {
	if len(arguments) == 0 {
		return
	}
	parent.key("arguments").Array(len(arguments))
	for _, a := range arguments {
		reply := startMap(parent.Writer)
		reply.key("name").BulkString(a.Name)
		reply.key("type").BulkString(a.Type)
		if a.NamesKeys {
			reply.key("key_spec_index").Count(a.KeySpec)
		}
		reply.textIfAny("token", a.Token)
		reply.flagsIfAny("flags", flag{"optional", a.Optional}, flag{"multiple", a.Multiple}, flag{"multiple_token", a.MultipleToken})
		writeArguments(reply, a.Arguments)
		reply.end()
	}
}
