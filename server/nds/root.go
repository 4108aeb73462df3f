package nds

import (
	"encoding/json"
	"fmt"

	"redrock/internal/part"
	"redrock/internal/value"
	"redrock/rock"
	"redrock/server/persist"
)

// rootVersion is the first byte of a root. The rest is JSON.
const rootVersion = '0' + formatVersion

// root describes one commit.
type root struct {
	Store       string `json:"store"`        // a random name
	DataVersion int64  `json:"data_version"` // see versions
	NextID      uint64 `json:"next_id"`      // the commit refers to no id from here on

	Journal part.Locator `json:"journal"` // the newest page
	Pages   int          `json:"pages"`

	Seed value.Seed `json:"seed"` // for new tables; zero in format 1

	Databases    map[int]uint64 `json:"databases"` // identities, of those that have keys
	LastIdentity uint64         `json:"last_identity"`

	Functions part.Locator `json:"functions"`
	Aux       persist.Aux  `json:"aux"`

	// Files has the fingerprints of the RDB file and the log that were there
	// when the store was made, and Imported says which of them it took.
	Files    map[source]string `json:"files"`
	Imported source            `json:"imported"`
	beside
}

func (r *root) encode() ([]byte, error) {
	text, err := json.Marshal(r)
	return append([]byte{rootVersion}, text...), err
}

// parseRoot returns nil for a store that has had no commit.
func parseRoot(record []byte) (*root, error) {
	if len(record) == 0 {
		return nil, nil
	}
	if !knownVersion(record[0] - '0') {
		return nil, fmt.Errorf("its last commit has format version %q and this server reads up to %q: use a newer RedRock", record[0], rootVersion)
	}
	r := new(root)
	return r, rock.Damaged(json.Unmarshal(record[1:], r))
}
