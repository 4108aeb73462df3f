package differential

import (
	"encoding/binary"
	"hash/crc64"
	"math/rand/v2"
)

var payloadChecksum = crc64.MakeTable(0x95ac9329ac4bc9b5)

// payloads draws an RDB value with the footer of a version.
func payloads(version string, values Pool) Pool {
	return func(random *rand.Rand) string {
		payload := []byte(values(random) + version)
		return string(binary.LittleEndian.AppendUint64(payload, ^crc64.Update(^uint64(0), payloadChecksum, payload)))
	}
}

func init() {
	const ziplist = "\x10\x10\x00\x00\x00\x0d\x00\x00\x00\x02\x00\x00\x01a\x03\xf3\xff"
	const listpack = "\x0c\x0c\x00\x00\x00\x02\x00\x81a\x02\x02\x01\xff"
	good := OneOf(
		"\x00\x05hello", "\x00\xc1\x39\x30", "\x00\xc3\x05\x3c\x00a\xe0\x32\x00",
		"\x01\x02\x01a\xc0\x07", "\x0a"+ziplist, "\x0e\x01"+ziplist, "\x12\x02\x02"+listpack+"\x02"+listpack,
		"\x02\x02\x01a\x01b", "\x02\x02\xc0\x02\x011", "\x0b\x0a\x02\x00\x00\x00\x01\x00\x00\x00\x07\x00",
		"\x03\x02\x01a\x031.5\x01b\xfe", "\x05\x01\x01a\x00\x00\x00\x00\x00\x00\xf8\x3f", "\x0c"+ziplist, "\x11"+listpack,
		"\x04\x01\x01f\x01v", "\x09\x07\x01\x01a\x01\x00b\xff", "\x0d"+ziplist, "\x10"+listpack,
		"\x0f\x00\x00\x05\x00\x00",
	)
	bad := OneOf("\x02\x00", "\x01\x00", "\x02\x02\x01a\x01a", "\x03\x01\x01a\xfd", "\x40\x01a", "\x00\xc3\x02\x09\x00a")
	register(&Family{
		Name:   "dump",
		Guests: 20,
		Pools: map[string]Pool{
			"payload": Mostly(payloads("\x0a\x00", good),
				payloads("\x06\x00", good), payloads("\x63\x00", good), payloads("\x0a\x00", bad), Text("", 0, 20)),
		},
		Cases: []string{
			"4x RESTORE {key} (0|{milliseconds}) {payload} [REPLACE] [IDLETIME {int}|FREQ {int}] ; OBJECT ENCODING {key}",
			"4x RESTORE {anykey} 0 {payload} (REPLACE|REPLACE|IDLETIME {int}|FREQ {int})+",
			"2x RESTORE {key#1} {unixtimems} {payload} ABSTTL [REPLACE] ; PEXPIRETIME {key#1}",
			"RESTORE-ASKING {key} 0 {payload} [REPLACE]",
			"3x DUMP {anykey}",
		},
		// Equal values have many payloads, so tests/rdb exchanges them instead.
		Rules: map[string]Rule{"DUMP": {Compare: SameShape}},
	})
}
