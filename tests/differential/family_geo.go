package differential

func init() {
	const (
		place   = " {longitude} {latitude}"
		radius  = " {length} {unit}"
		area    = " (FROMMEMBER {member}|FROMLONLAT" + place + ") (BYRADIUS" + radius + "|BYBOX {length}" + radius + ")"
		pick    = " [ASC|DESC] [COUNT {count} [ANY]]"
		details = " [WITHCOORD] [WITHDIST] [WITHHASH]"
	)
	decimals := Join(OneOf("."), Text("0123456789", 1, 7))
	register(&Family{
		Name:   "geo",
		Create: "GEOADD {key} (" + place + " {member})+",
		Pools: map[string]Pool{
			"longitude": Mostly(Join(Between(12, 14), decimals), Join(Between(-179, 179), decimals), Words("13 13 0 180 -180 179.999 180.01")),
			"latitude":  Mostly(Join(Between(37, 38), decimals), Join(Between(-84, 84), decimals), Words("38 38 0 85.05112878 -85.05112878 85.06")),
			"near":      Words("13 13.1 13.2 13.3"),
			"name":      Join(OneOf("p"), Between(0, 200)),
			"length":    Mostly(Between(0, 400), Between(400, 30000), Between(0, 500000), Words("0 0.5 -1 inf 1e300")),
			"unit":      Mostly(Words("km km mi"), Words("m ft KM yd")),
		},
		Cases: []string{
			"8x GEOADD {key} (" + place + " {member})+",
			"2x GEOADD {key} (NX|XX|CH)+ (" + place + " {member})+",
			"GEOADD {key} ({near} {near} {name}|{near} 38 {name})x150",
			"ZADD {key} {zset.score} {member}",
			"ZRANGE {key} 0 -1 WITHSCORES",
			"3x (GEOPOS|GEOHASH) {key} ({member})*",
			"3x GEODIST {key} {member} {member} [{unit}]",
			"4x (GEORADIUS|GEORADIUS_RO) {key}" + place + radius + details + pick,
			"4x (GEORADIUSBYMEMBER|GEORADIUSBYMEMBER_RO) {key} {member}" + radius + details + pick,
			"8x GEOSEARCH {key}" + area + pick + details,
			"2x (GEORADIUS {key}" + place + "|GEORADIUSBYMEMBER {key} {member})" + radius + pick + " STORE {key}",
			"2x GEOSEARCHSTORE {key} {key}" + area + pick,
			// The last bit of a stored distance depends on the C library, so only the order is compared.
			"GEOSEARCHSTORE distances {key}" + area + pick + " STOREDIST ; ZRANGE distances 0 -1 ; DEL distances",
			"GEORADIUS {key}" + place + radius + " STOREDIST distances ; ZRANGE distances 0 -1 ; DEL distances",
			"2x (GEORADIUS|GEORADIUS_RO) {key}" + place + radius + " (WITHDIST|ANY|COUNT {count}|STORE {key}|FROMMEMBER a|BYRADIUS 1 m)+",
			"3x (GEOSEARCH|GEOSEARCHSTORE {key}) {key} (FROMMEMBER {member}|FROMLONLAT" + place + "|BYRADIUS" + radius +
				"|BYBOX {length}" + radius + "|WITHHASH|ANY|STORE {key})x5",
		},
	})
}
