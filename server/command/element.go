package command

import (
	"redrock/internal/listpack"
	"redrock/internal/resp"
)

// replyElement writes an element of a collection as a string.
func replyElement(w *resp.Writer, e listpack.Element) {
	if e.IsInt {
		w.BulkInt(e.Int)
	} else {
		w.Bulk(e.Text)
	}
}
