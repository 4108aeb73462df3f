package value_test

import (
	"testing"

	"redrock/internal/part"
	"redrock/internal/part/parttest"
	"redrock/internal/tree"
	"redrock/internal/value"
)

// storeTrees commits an object as a durable store does, and returns a decoder of
// what encode then makes of it.
func storeTrees(disk *parttest.Disk, object value.Object, encode func() []byte) *tree.Decoder {
	for _, t := range object.(value.Parted).Trees() {
		for _, n := range t.Unstored {
			for ref := range n.EachPart {
				disk.Store(ref)
			}
			if !n.IsRoot() {
				n.SetStored(disk.Put(n.AppendRecord(nil)))
			}
		}
	}
	return &tree.Decoder{Pool: disk.Parts, Records: disk, Rest: encode()}
}

func reloadStream(t *testing.T, disk *parttest.Disk, s *value.Stream) *value.Stream {
	t.Helper()
	d := storeTrees(disk, s, func() []byte { return value.AppendStream(nil, s) })
	v := value.LoadStream(d)
	if d.Err != nil || len(d.Rest) > 0 {
		t.Fatalf("loading a stored stream left %d bytes: %v", len(d.Rest), d.Err)
	}
	return value.AsStream(&v)
}

// auditParts checks that the pool holds exactly what the objects do.
func auditParts(t *testing.T, disk *parttest.Disk, objects ...value.Object) {
	t.Helper()
	census := part.NewCensus(func(part.Locator) {})
	for _, object := range objects {
		for _, tr := range object.(value.Parted).Trees() {
			tr.Census(census)
		}
	}
	if err := disk.Parts.Audit(census); err != nil {
		t.Fatal(err)
	}
}
