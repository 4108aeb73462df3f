package value

// Match is a run of bytes that two strings share, at offsets A and B.
type Match struct{ A, B, Len int }

// CommonSubsequence returns a longest common subsequence of two strings as its
// runs, last first, and its length. It needs one bit for each pair of bytes.
func CommonSubsequence(a, b []byte) (matches []Match, length int) {
	// Bit (i, j) says whether dropping a[i] leaves more in common than dropping b[j].
	dropA := make([]uint64, (len(a)*len(b)+63)/64)
	row := make([]uint32, len(b)+1)
	for i, x := range a {
		var diagonal uint32
		for j, y := range b {
			above := row[j+1]
			switch {
			case x == y:
				row[j+1] = diagonal + 1
			case above > row[j]:
				at := i*len(b) + j
				dropA[at/64] |= 1 << (at % 64)
			default:
				row[j+1] = row[j]
			}
			diagonal = above
		}
	}
	for i, j := len(a)-1, len(b)-1; i >= 0 && j >= 0; {
		switch at := i*len(b) + j; {
		case a[i] == b[j]:
			if n := len(matches) - 1; n >= 0 && matches[n].A == i+1 && matches[n].B == j+1 {
				matches[n] = Match{i, j, matches[n].Len + 1}
			} else {
				matches = append(matches, Match{i, j, 1})
			}
			i, j = i-1, j-1
		case dropA[at/64]>>(at%64)&1 != 0:
			i--
		default:
			j--
		}
	}
	return matches, int(row[len(b)])
}
