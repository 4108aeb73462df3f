package main

import (
	"errors"
	"strconv"
	"strings"

	"redrock/tests/harness"
)

func init() {
	register(group{name: "cluster", about: "hot SET and GET on a cluster node that has every slot", run: hotCluster})
}

func hotCluster(r *round) {
	s := r.start("--cluster-enabled", "yes")
	s.do("CLUSTER", "ADDSLOTSRANGE", "0", "16383")
	if !within(harness.Patience, func() bool { return strings.Contains(s.do("CLUSTER", "INFO").Text, "cluster_state:ok") }) {
		must(errors.New("the cluster has not come up"))
	}
	s.redisBenchmark(", pipeline 32", 1.3, 3_000_000, "-t set,get -P 32 -d 100 -r "+strconv.Itoa(r.scaled(1_000_000)))
}
