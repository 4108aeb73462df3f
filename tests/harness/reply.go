package harness

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Type is a reply's first byte on the wire.
type Type byte

// The types of RESP2, then those that RESP3 adds.
const (
	Status    Type = '+'
	Error     Type = '-'
	Integer   Type = ':'
	Bulk      Type = '$'
	Array     Type = '*'
	Null      Type = '_'
	Double    Type = ','
	Boolean   Type = '#'
	BigNumber Type = '('
	BulkError Type = '!'
	Verbatim  Type = '='
	Map       Type = '%'
	Set       Type = '~'
	Push      Type = '>'
	Attribute Type = '|'
)

// Reply is one RESP value, with nothing of its wire form lost.
type Reply struct {
	Type  Type
	Nil   bool    // RESP3's null, or RESP2's null bulk string or null array
	Text  string  // a scalar as it was sent, numbers included
	Elems []Reply // an aggregate's elements; for a map, keys and values in turn
}

// IsError reports whether r is an error reply.
func (r Reply) IsError() bool { return r.Type == Error || r.Type == BulkError }

// Int returns Text as a number, or 0 if it is not one.
func (r Reply) Int() int64 {
	n, _ := strconv.ParseInt(r.Text, 10, 64)
	return n
}

// Strings returns the Text of each element.
func (r Reply) Strings() []string {
	texts := make([]string, len(r.Elems))
	for i, elem := range r.Elems {
		texts[i] = elem.Text
	}
	return texts
}

// Field looks a name up in a map, or in an array of names and values. It
// returns the zero Reply if the name is absent.
func (r Reply) Field(name string) Reply {
	for i := 0; i+1 < len(r.Elems); i += 2 {
		if r.Elems[i].Text == name {
			return r.Elems[i+1]
		}
	}
	return Reply{}
}

// Equal reports whether the two replies were the same bytes on the wire.
func (r Reply) Equal(other Reply) bool {
	return r.Type == other.Type && r.Nil == other.Nil && r.Text == other.Text &&
		slices.EqualFunc(r.Elems, other.Elems, Reply.Equal)
}

// String renders r on one line. Scalars look as in redis-cli: OK, "text",
// (integer) 1, (nil), (error) ERR .... An array is [a, b], a map {k: v}, a set
// ~[a, b] and a push >[a, b]. RESP2's null array is (nil array).
func (r Reply) String() string {
	if r.Nil && r.Type == Array {
		return "(nil array)"
	}
	if r.Nil {
		return "(nil)"
	}
	switch r.Type {
	case Status:
		return r.Text
	case Error, BulkError:
		return "(error) " + r.Text
	case Integer:
		return "(integer) " + r.Text
	case Double:
		return "(double) " + r.Text
	case BigNumber:
		return "(big number) " + r.Text
	case Boolean:
		return "(" + strconv.FormatBool(r.Text == "t") + ")"
	case Bulk:
		return Quote(r.Text)
	case Verbatim:
		return "(verbatim) " + Quote(r.Text)
	case Array:
		return "[" + r.join(1) + "]"
	case Set, Push:
		return string(r.Type) + "[" + r.join(1) + "]"
	case Map:
		return "{" + r.join(2) + "}"
	case Attribute:
		return "|{" + r.join(2) + "}"
	default:
		return "(no reply)"
	}
}

func (r Reply) join(width int) string {
	var out strings.Builder
	for i, elem := range r.Elems {
		if i%width != 0 {
			out.WriteString(": ")
		} else if i > 0 {
			out.WriteString(", ")
		}
		out.WriteString(elem.String())
	}
	return out.String()
}

// Info is a parsed INFO reply.
type Info map[string]string

// ParseInfo reads the name:value lines of INFO and its like.
func ParseInfo(text string) Info {
	info := Info{}
	for line := range strings.Lines(text) {
		if name, value, ok := strings.Cut(strings.TrimSpace(line), ":"); ok {
			info[name] = value
		}
	}
	return info
}

// Int returns a numeric field. It fails if the field is absent.
func (info Info) Int(name string) (int64, error) {
	n, err := strconv.ParseInt(info[name], 10, 64)
	if err != nil {
		return 0, fmt.Errorf("INFO field %s: %w", name, err)
	}
	return n, nil
}
