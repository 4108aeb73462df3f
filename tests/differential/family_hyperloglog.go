package differential

func init() {
	register(&Family{
		Name:   "hyperloglog",
		Create: "PFADD {key} ({element})+",
		Tiny:   []string{"--hll-sparse-max-bytes", "200"},
		Pools:  map[string]Pool{"element": Either(Between(0, 50), Text("", 0, 20))},
		Cases: []string{
			"6x PFADD {key} ({element})*",
			"4x PFADD {key} ({element})x300",
			"4x PFCOUNT {key}",
			"2x PFCOUNT ({key})+",
			"3x PFMERGE {key} ({key})*",
			"4x GET {key}",
			"2x PFDEBUG (DECODE|DECODE|ENCODING|ENCODING|ENCODING|TODENSE) {key}",
			"PFADD damaged ({element})+ ; (APPEND damaged {value}|SETRANGE damaged (0|4|8|15) x) ; " +
				"(PFADD damaged ({element})x300|PFCOUNT damaged|PFCOUNT {key} damaged|PFMERGE {key} damaged|PFDEBUG (DECODE|TODENSE|GETREG) damaged) ; GETDEL damaged",
		},
	})
}
