package member

import (
	"math/rand/v2"
	"strings"
	"testing"

	"go.uber.org/zap"

	"redrock/server/cluster/bus"
)

func TestDamagedConfigNamesTheLineAndTheCause(t *testing.T) {
	ids := strings.NewReplacer("$a", strings.Repeat("a", 40), "$b", strings.Repeat("b", 40))
	const self = "$a 10.0.0.1:1@2,name,shard-id=x myself,master - 0 0 1 connected 0-5\n"
	for text, want := range map[string]string{
		self + "$b :1@2 master - 0 0":                                                  "line 2: a node needs 8 fields",
		self + "b :1@2 master - 0 0 0 connected":                                       `line 2: "b" is not a node id`,
		self + "$b nowhere master - 0 0 0 connected":                                   `line 2: "nowhere" is not an address`,
		self + "$b :1@2 chief - 0 0 0 connected":                                       `line 2: "chief" is not a flag`,
		self + "$b :1@2 master - 0 0 x connected":                                      `line 2: "x" is not a time or an epoch`,
		self + "$b :1@2 myself,master - 0 0 0 connected":                               "line 2: a second node has the flag myself",
		self + "$b :1@2 slave $b 0 0 0 connected":                                      `line 2: "$b" cannot be this node's master`,
		self + "$b :1@2 master - 0 0 0 connected 9-7":                                  `line 2: "9-7" is not a slot`,
		self + "$b :1@2 master - 0 0 0 connected 5":                                    `line 2: "5" has slot 5, which node $a has too`,
		self + "$b :1@2 master - 0 0 0 connected [1->-$a":                              `line 2: "[1->-$a" is not the move`,
		self + "$b :60000 master - 0 0 0 connected":                                    `line 2: ":60000" is not an address`,
		"$a :1@2 myself,handshake - 0 0 0 connected":                                   "line 1: a node cannot be in a handshake with itself",
		"$a :1@2 myself,slave $b 0 0 0 connected\n$b :1@2 handshake - 0 0 0 connected": `line 1: "$b" cannot be this node's master`,
		self + self:                  "line 2: node $a is listed twice",
		self + "\nvars currentEpoch": "line 3: vars needs pairs",
		"$b :1@2 master - 0 0 0 connected\nvars newer thing": "line 2: the file ends, and no node has the flag myself",
	} {
		_, err := New(&machine{world: new(world)}, Settings{}, []byte(ids.Replace(text)), nil, zap.NewNop())
		if err == nil || !strings.HasPrefix(err.Error(), ids.Replace(want)) {
			t.Errorf("%q gave %v, not %s", text, err, want)
		}
	}
}

func TestEveryAnnouncedAddressIsReadBack(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	host := func() string {
		for {
			text := make([]byte, random.IntN(6))
			for i := range text {
				text[i] = ":::[]%-.#=\"\\a1,@ "[random.IntN(17)]
			}
			if bus.ValidHost(string(text)) {
				return string(text)
			}
		}
	}
	for range 300 {
		h, err := newHermit(nil)
		if err != nil {
			t.Fatal(err)
		}
		want := Settings{Address: bus.Address{IP: host(), Port: random.IntN(1 << 16), BusPort: random.IntN(1 << 16)}, Hostname: host()}
		h.member.Configure(want)
		h.member.Settle()
		again := &Member{host: h, byID: map[string]*Node{}}
		if err := again.load(h.disk); err != nil || again.Self.Address != want.Address || again.Self.Hostname != want.Hostname {
			t.Fatalf("%+v was saved as %q: %v", want, h.disk, err)
		}
	}
}
