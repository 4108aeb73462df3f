package differential

func init() {
	register(&Family{
		Name:   "bitmap",
		Create: "SETBIT {key} {offset} 1",
		Pools: map[string]Pool{
			// With tiny pages these reach into many chunks, and across their ends.
			"long":   Either(Text("\xff", 500, 9000), Text("\x00\xff\x10", 500, 9000)),
			"far":    Either(Between(-12000, 12000), Between(0, 90000)),
			"edge":   Either(Between(960, 1030), Between(4030, 4100), Between(0, 90000)),
			"offset": Mostly(Between(0, 200), Between(0, 90000), Words("-1 4294967296 9223372036854775807")),
			"place":  Mostly(Either(Between(0, 100), Join(OneOf("#"), Between(0, 9))), Words("# #-1 #x 4294967296 #4294967296 70000")),
			"type": Mostly(Either(Join(Words("i u"), Between(1, 63)), Words("i8 u8 i64 u63 i1 u1")),
				Words("u64 i65 i0 I8 U8 i x8 i08 u-1")),
			"bit":    Mostly(Words("0 1"), Words("2 -1 01")),
			"spot":   Either(commonPools["index"], Between(-100, 100)),
			"number": Either(Between(-300, 300), edgeInts, commonPools["int"]),
			"bytes":  Either(Text("\x00", 0, 30), Text("\xff", 0, 30), Text("\x00\x00\x00\x10", 0, 30), Text("\xff\xff\xff\xf7", 0, 30)),
		},
		Cases: []string{
			"3x SET {key} ({value}|{bytes})",
			"2x GET {key}",
			"4x SETBIT {key} {offset} {bit}",
			"2x GETBIT {key} {offset}",
			"4x BITCOUNT {key} [{spot} {spot} [BIT|BYTE]]",
			"BITCOUNT {key} {spot} {spot} (BIT|BYTE)",
			"3x BITPOS {key} {bit} [{spot}]",
			"4x BITPOS {key} {bit} {spot} {spot} [BIT|BYTE]",
			"2x SET {key} {long}",
			"2x BITCOUNT {key} {far} {far} [BIT|BYTE]",
			"3x BITPOS {key} {bit} {far} [{far} [BIT|BYTE]]",
			"3x BITFIELD {key} (GET {type} {edge}|SET {type} {edge} {number}|INCRBY {type} {edge} {number})+",
			"BITFIELD {key} (INCRBY i33 {edge} 77777)x150",
			"3x BITOP (AND|OR|XOR) {key} ({key})+",
			"BITOP NOT {key} {key} [{key}]",
			"6x BITFIELD {key} (GET {type} {place}|SET {type} {place} {number}|INCRBY {type} {place} {number}|OVERFLOW (WRAP|SAT|FAIL))*",
			"4x BITFIELD {key} OVERFLOW (WRAP|SAT|FAIL) SET {type#1} 3 {number} INCRBY {type#1} 3 {number}",
			"2x BITFIELD_RO {key} (GET {type} {place})* [OVERFLOW SAT|SET u8 0 1|GET u8 0]",
		},
	})
}
