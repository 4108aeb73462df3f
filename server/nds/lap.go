package nds

// The journal is cleaned in laps. During one, each flush also writes the records
// of a few keys that have not changed. Once every key has had its turn, the
// pages from before the lap are dropped. No value is rewritten.

const (
	minLapKeys = 256 // for each flush
	// A journal within these bounds is never worth a lap.
	minJournalRecords = 4096
	minJournalBytes   = 1 << 20
	minJournalPages   = 1024
	// typicalRecord turns bytes of the journal into keys.
	typicalRecord = 32
)

// volume is a stretch of the journal.
type volume struct {
	records, bytes, skeletonBytes int64
}

// journalUse is how much the journal holds, live or superseded.
type journalUse struct {
	since    volume // the last lap began
	latest   volume // of the last flush
	lapping  bool
	lapPages int // from before the lap
}

func (j *journalUse) add(v volume) {
	j.latest = v
	j.since.records += v.records
	j.since.bytes += v.bytes
}

func (n *NDS) journalWasteful() bool {
	ks, used, keys := n.e.Keyspace, n.journal.since, int64(0)
	for _, db := range ks.DBs() {
		keys += int64(db.Len())
	}
	return used.records > 2*keys+minJournalRecords || len(n.pages) > int(keys/typicalRecord)+minJournalPages ||
		used.bytes > 2*(ks.FixedBytes()+ks.MovableBytes())+minJournalBytes
}

// advanceLap gives the flush about as many old keys as it has changes, and
// reports whether they are the lap's last.
func (f *flush) advanceLap() (ends bool) {
	n, ks := f.n, f.e.Keyspace
	j := &n.journal
	if f.inPlace || n.failure != nil || !j.lapping && !n.journalWasteful() {
		return false
	}
	if !j.lapping {
		j.lapping, j.lapPages, j.since = true, len(n.pages), volume{}
		ks.StartLap()
	}
	dirty, _ := ks.Dirty()
	for left := minLapKeys + dirty + int(j.latest.skeletonBytes/typicalRecord); left > 0; left -= stepKeys {
		if !ks.Lap(min(left, stepKeys)) {
			return true
		}
		f.unlocked(func() {})
	}
	return false
}
