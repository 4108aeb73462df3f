package reference

import (
	"reflect"
	"testing"
)

func TestParseArguments(t *testing.T) {
	want := []Argument{
		{Name: "to", Type: "key", NamesKeys: true, KeySpec: 1},
		{Name: "when", Type: "oneof", Optional: true, Arguments: []Argument{
			{Name: "nx", Type: "pure-token", Token: "NX"},
			{Name: "seconds", Type: "integer", Token: "EX"},
		}},
		{Name: "pattern", Type: "string", Token: "GET", Multiple: true, MultipleToken: true},
	}
	if got := parseArguments("to:key1 [when(NX | EX/seconds:integer)] GET/pattern ,..."); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v", got)
	}
}

func TestLookup(t *testing.T) {
	if got := Lookup("getset"); got.Since != "1.0.0" || got.Deprecated != "6.2.0" || len(got.Arguments) != 2 {
		t.Errorf("getset: %+v", got)
	}
	if err := parseGroup("g", "get\n\tcolour red", map[string]*Command{}); err == nil {
		t.Error("an unknown label was accepted")
	}
}
