package replication

import "testing"

func TestASaveDuringAnAsynchronousLoadLeavesLaterFilesWhole(t *testing.T) {
	for name, flags := range map[string][]string{"rdb": {"--save", "3600 1"}, "log": {"--appendonly", "yes"}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			master := start(t, redrock, "--repl-backlog-size", "16384")
			replica := start(t, redrock, append(flags, "--repl-diskless-load", "swapdb")...)
			master.fill("k", 500, 100)
			replica.follow(master)
			replica.c.AwaitInfo("aof_rewrite_in_progress", "0")
			master.c.Must("SET", "unsaved", "1")
			master.expectCopies(replica)

			replica.c.Must("CONFIG", "SET", "key-load-delay", "10000", "masterauth", "wrong")
			master.c.Must("CLIENT", "KILL", "TYPE", "replica")
			master.fill("k", 500, 100)
			replica.c.Must("CONFIG", "SET", "masterauth", "")
			replica.c.AwaitInfo("async_loading", "1")
			for _, setting := range []string{"appendonly yes", "appendonly no", "repl-diskless-load disabled"} {
				replica.c.Expect("CONFIG SET "+setting, "(error) LOADING ...")
			}
			replica.c.Must("CONFIG", "SET", "save", "1 1")
			replica.c.AwaitInfo("rdb_saves", "1")
			replica.c.Must("CONFIG", "SET", "save", "3600 1", "key-load-delay", "0")
			master.expectCopies(replica)
			replica.c.AwaitInfo("aof_rewrite_in_progress", "0")

			replica.restart()
			if got, want := replica.c.Digest(), master.c.Digest(); got != want {
				t.Errorf("after a restart the replica has %v keys", replica.c.Must("DBSIZE"))
			}
		})
	}
}

func TestAnUnreadableValueIsNamedWhereItFailsASnapshot(t *testing.T) {
	for name, create := range map[string][]string{
		"whole":    {"SET", "parcel", noise(100)},
		"in parts": {"RPUSH", "parcel", noise(6000), noise(6000), noise(6000)},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			const blamed = `(key "parcel" in database 0)`
			master, replica := start(t, redrock), start(t, redrock)
			master.c.Must(create...)
			master.c.Must("ROCKALL")
			master.c.Must("DEBUG", "ROCK-IO", "READ", "CORRUPT", "0", "1000000")
			master.c.Expect("SAVE", "(error) ERR ..."+blamed)
			master.c.Expect("DEBUG DIGEST", "(error) ERR ..."+blamed)
			replica.pointAt(master.Port)
			master.AwaitLog("its full sync has failed: cannot read the value from disk")
			master.AwaitLog("parcel")
		})
	}
}
