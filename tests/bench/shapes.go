package main

import (
	"bytes"
	"math"
	"math/rand/v2"
	"strconv"
	"sync"
)

// A shape is data that takes Redis about 2.5 GB, with the traffic that follows its fill.
type shape struct {
	name, about string
	keys        int
	container   int // its memory limit
	floor       float64
	load        func(keys int) shapeLoad
}

// shapeLoad is for one server, as its checks may remember what that has been sent.
type shapeLoad struct{ fill, mix, check traffic }

const (
	boardMembers = 40_000
	boardScores  = 99_999
	seenMembers  = 100_000
	tenantFields = 40_000
	blobSize     = 1000
	// isWrite marks the ticket of a write in a mix.
	isWrite = 1 << 63
)

var shapes = []shape{
	{"blobs", "2.4 million strings of 1,000 bytes in 256 MB", 2_400_000, 256 * mb, 0.42, blobs},
	{"sessions", "7 million UUID names with 200 bytes of JSON and a TTL in 640 MB", 7_000_000, 640 * mb, 0.5, sessions},
	{"boards", "520 sorted sets of 40,000 in 256 MB", 520, 256 * mb, 0.2, boards},
	{"seen", "260 sets of 100,000 UUIDs in 256 MB", 260, 256 * mb, 0.2, seen},
	{"tenants", "200 hashes of 40,000 JSON fields in 256 MB", 200, 256 * mb, 0.15, tenants},
}

// zipfOver returns draws below n with exponent 0.99, by inverting the integral
// of the density. The popular numbers are scattered.
func zipfOver(n int, random *rand.Rand) func() int {
	span := math.Pow(float64(n+1), 0.01) - 1
	return func() int {
		rank := min(int(math.Pow(1+span*random.Float64(), 100))-1, n-1)
		return rank * 2654435761 % n
	}
}

// scramble is a bijection whose results look random.
func scramble(n uint64) uint64 {
	n = (n ^ n>>30 + 1) * 0xbf58476d1ce4e5b9
	n = (n ^ n>>27) * 0x94d049bb133111eb
	return n ^ n>>31
}

// appendUUID appends the word prefix + the UUID that stands for n.
func appendUUID(dst []byte, prefix string, n int) []byte {
	dst = append(appendLength(dst, '$', len(prefix)+36), prefix...)
	halves := [2]uint64{scramble(uint64(n)), scramble(^uint64(n))}
	for i := range 32 {
		if i == 8 || i == 12 || i == 16 || i == 20 {
			dst = append(dst, '-')
		}
		dst = append(dst, "0123456789abcdef"[halves[i/16]>>(i%16*4)&15])
	}
	return append(dst, '\r', '\n')
}

// appendNumbered appends the word prefix + n.
func appendNumbered(dst []byte, prefix string, n int) []byte {
	var room [40]byte
	word := strconv.AppendInt(append(room[:0], prefix...), int64(n), 10)
	return append(append(appendLength(dst, '$', len(word)), word...), '\r', '\n')
}

// documents are JSON objects of about 200 bytes.
var documents = sync.OnceValue(func() []string {
	names := []string{"account", "language", "last_login", "basket_sum", "campaign", "tier", "client_kind", "zone_code", "form_token", "marks"}
	words := []string{"amber", "basalt", "coral", "flint", "garnet", "jade", "jasper", "marble", "onyx", "opal", "pearl", "quartz", "ruby", "shale", "slate", "topaz"}
	random, all := newRandom(), make([]string, 1<<15)
	for i := range all {
		text := ""
		for field := 0; len(text) < 187; field++ {
			value := strconv.Itoa(random.IntN(1e6))
			if field%2 == 1 {
				value = strconv.Quote(words[random.IntN(len(words))])
			}
			text += "," + strconv.Quote(names[field%len(names)]) + ":" + value
		}
		all[i] = "{" + text[1:] + "}"
	}
	return all
})

// document returns one of the two that an item may hold: the fill writes the first.
func document(item, version int) string {
	all := documents()
	return all[scramble(uint64(2*item+version))%uint64(len(all))]
}

func isDocumentOf(reply []byte, item uint64) bool {
	text := bulk(reply)
	return string(text) == document(int(item), 0) || string(text) == document(int(item), 1)
}

// readMostly is a mix in which every tenth request is a write.
func readMostly(draw func() int, read, write func(dst []byte, item int) []byte, wrote, found func([]byte, uint64) bool) traffic {
	return traffic{
		request: func(dst []byte, i int) ([]byte, uint64) {
			item := draw()
			if scramble(uint64(i))%10 == 0 {
				return write(dst, item), uint64(item) | isWrite
			}
			return read(dst, item), uint64(item)
		},
		check: func(reply []byte, ticket uint64) bool {
			if ticket&isWrite != 0 {
				return wrote(reply, ticket&^isWrite)
			}
			return found(reply, ticket)
		},
	}
}

func fillOf(count int, write func(dst []byte, item int) []byte, reply string) traffic {
	return traffic{count: count, check: replyIs(reply), request: func(dst []byte, i int) ([]byte, uint64) { return write(dst, i), uint64(i) }}
}

func blobs(keys int) shapeLoad {
	set := func(dst []byte, key int) []byte {
		return appendValue(appendNumbered(appendCommand(dst, "SET", 3), "k", key), uint64(key), blobSize)
	}
	get := func(dst []byte, key int) []byte { return appendNumbered(appendCommand(dst, "GET", 2), "k", key) }
	return shapeLoad{
		fill: fillOf(keys, set, "+OK\r\n"),
		mix: readMostly(zipfOver(keys, newRandom()), get, set, replyIs("+OK\r\n"),
			func(reply []byte, key uint64) bool { return isValue(bulk(reply), key, blobSize) }),
	}
}

func sessions(keys int) shapeLoad {
	random := newRandom()
	set := func(versions int) func([]byte, int) []byte {
		return func(dst []byte, key int) []byte {
			dst = appendWord(appendUUID(appendCommand(dst, "SET", 5), "session:", key), document(key, random.IntN(versions)))
			return appendWord(appendWord(dst, "EX"), "86400")
		}
	}
	get := func(dst []byte, key int) []byte { return appendUUID(appendCommand(dst, "GET", 2), "session:", key) }
	return shapeLoad{fill: fillOf(keys, set(1), "+OK\r\n"), mix: readMostly(zipfOver(keys, random), get, set(2), replyIs("+OK\r\n"), isDocumentOf)}
}

func tenants(keys int) shapeLoad {
	random := newRandom()
	field := func(dst []byte, item int) []byte {
		return appendUUID(appendNumbered(dst, "tenant:", item/tenantFields), "", item%tenantFields)
	}
	set := func(versions int) func([]byte, int) []byte {
		return func(dst []byte, item int) []byte {
			return appendWord(field(appendCommand(dst, "HSET", 4), item), document(item, random.IntN(versions)))
		}
	}
	get := func(dst []byte, item int) []byte { return field(appendCommand(dst, "HGET", 3), item) }
	drawKey, drawField := zipfOver(keys, random), zipfOver(tenantFields, random)
	return shapeLoad{
		fill: fillOf(keys*tenantFields, set(1), ":1\r\n"),
		mix:  readMostly(func() int { return drawKey()*tenantFields + drawField() }, get, set(2), replyIs(":0\r\n"), isDocumentOf),
	}
}

// seen asks for members that are there, and adds from twice as many.
func seen(keys int) shapeLoad {
	random := newRandom()
	command := func(name string, spread int) func([]byte, int) []byte {
		return func(dst []byte, item int) []byte {
			member := item%seenMembers + random.IntN(spread)*seenMembers
			return appendUUID(appendNumbered(appendCommand(dst, name, 3), "seen:", item/seenMembers), "", member)
		}
	}
	drawKey := zipfOver(keys, random)
	draw := func() int { return drawKey()*seenMembers + random.IntN(seenMembers) }
	isFlag := func(reply []byte, _ uint64) bool { return string(reply) == ":0\r\n" || string(reply) == ":1\r\n" }
	return shapeLoad{
		fill: fillOf(keys*seenMembers, command("SADD", 1), ":1\r\n"),
		mix:  readMostly(draw, command("SISMEMBER", 1), command("SADD", 2), isFlag, replyIs(":1\r\n")),
	}
}

// boardLoad knows each member's first score, and how often it has been raised.
// Scores are even over their range, so a score tells the rank within a margin.
type boardLoad struct {
	random  *rand.Rand
	drawKey func() int
	raised  []uint16
}

// What a ticket of a boardLoad asks for, in its top bits.
const (
	askRaise = iota
	askRank
	askTop
	askShift = 62
)

func firstScore(item int) int { return int(scramble(uint64(item)) % boardScores) }

func appendBoard(dst []byte, name string, argc, item int) []byte {
	return appendNumbered(appendCommand(dst, name, argc), "board:", item/boardMembers)
}

func appendPlayer(dst []byte, item int) []byte {
	return appendNumbered(dst, "user:", item%boardMembers)
}

func boards(keys int) shapeLoad {
	const checked = 100_000
	b := &boardLoad{random: newRandom(), raised: make([]uint16, keys*boardMembers)}
	b.drawKey = zipfOver(keys, b.random)
	return shapeLoad{
		fill: fillOf(keys*boardMembers, func(dst []byte, item int) []byte {
			return appendPlayer(appendNumbered(appendBoard(dst, "ZADD", 4, item), "", firstScore(item)), item)
		}, ":1\r\n"),
		mix: traffic{request: b.request, check: b.check},
		check: traffic{
			count: checked,
			request: func(dst []byte, _ int) ([]byte, uint64) {
				item := b.draw()
				return appendPlayer(appendBoard(dst, "ZSCORE", 3, item), item), uint64(item)
			},
			check: func(reply []byte, item uint64) bool { return digitsOf(bulk(reply)) == b.score(int(item)) },
		},
	}
}

func (b *boardLoad) draw() int { return b.drawKey()*boardMembers + b.random.IntN(boardMembers) }

func (b *boardLoad) score(item int) int { return firstScore(item) + int(b.raised[item]) }

func (b *boardLoad) request(dst []byte, _ int) ([]byte, uint64) {
	switch item, ask := b.draw(), uint64(b.random.IntN(5)/2); ask {
	case askRaise:
		b.raised[item]++
		return appendPlayer(appendWord(appendBoard(dst, "ZINCRBY", 4, item), "1"), item), uint64(item)
	case askRank:
		return appendPlayer(appendBoard(dst, "ZREVRANK", 3, item), item), uint64(item) | ask<<askShift
	default:
		return appendWord(appendWord(appendBoard(dst, "ZREVRANGE", 4, item), "0"), "9"), uint64(item) | ask<<askShift
	}
}

func (b *boardLoad) check(reply []byte, ticket uint64) bool {
	const rankMargin, topMargin = 800, 500 // eight standard deviations and more
	item := int(ticket & (1<<askShift - 1))
	switch ticket >> askShift {
	case askRaise:
		score := digitsOf(bulk(reply))
		return score > firstScore(item) && score <= b.score(item)
	case askRank:
		miss := digitsOf(reply[1:len(reply)-2]) - (boardScores-firstScore(item))*boardMembers/boardScores
		return reply[0] == ':' && max(miss, -miss) < rankMargin
	}
	rest, ok := bytes.CutPrefix(reply, []byte("*10\r\n"))
	for ; ok && len(rest) > 0; rest = rest[replySize(rest):] {
		player := digitsOf(bytes.TrimPrefix(bulk(rest[:replySize(rest)]), []byte("user:")))
		ok = player >= 0 && firstScore(item-item%boardMembers+player) > boardScores-topMargin
	}
	return ok
}

// digitsOf returns the number that text spells, or -1.
func digitsOf(text []byte) (n int) {
	for _, digit := range text {
		if digit-'0' > 9 {
			return -1
		}
		n = n*10 + int(digit-'0')
	}
	if len(text) == 0 {
		return -1
	}
	return n
}
