package software_test

import (
	"errors"
	"sync"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/redis/rueidis"

	"redrock/tests/harness"
)

func TestGoRedisTransactionsScriptsAndStreams(t *testing.T) {
	s, ctx := coldServer(t), t.Context()
	client := redis.NewClient(&redis.Options{Addr: s.Addr(), ReadTimeout: harness.Patience})
	defer client.Close()
	increment := func(tx *redis.Tx) error {
		n, _ := tx.Get(ctx, "counter").Int() // missing: 0
		_, err := tx.TxPipelined(ctx, func(p redis.Pipeliner) error { return p.Set(ctx, "counter", n+1, 0).Err() })
		return err
	}
	var workers sync.WaitGroup
	for range 4 {
		workers.Go(func() {
			for done := 0; done < 25; {
				if err := client.Watch(ctx, increment, "counter"); err == nil {
					done++
				} else if !errors.Is(err, redis.TxFailedErr) {
					t.Error(err)
					return
				}
			}
		})
	}
	workers.Wait()
	// The script reads a cold key that it does not declare.
	log := redis.NewScript(`return redis.call('XADD', KEYS[1], '*', 'total', redis.call('GET', 'counter'))`)
	if err := errors.Join(log.Run(ctx, client, []string{"log"}).Err(), client.XGroupCreate(ctx, "log", "g", "0").Err()); err != nil {
		t.Fatal(err)
	}
	read, err := client.XReadGroup(ctx, &redis.XReadGroupArgs{Group: "g", Consumer: "c", Streams: []string{"log", ">"}}).Result()
	if err != nil || read[0].Messages[0].Values["total"] != "100" {
		t.Errorf("got %v, %v", read, err)
	}
	expectColdReads(t, s)
}

func TestRueidisCachesUntilInvalidated(t *testing.T) {
	s := coldServer(t)
	client, err := rueidis.NewClient(rueidis.ClientOption{InitAddress: []string{s.Addr()}, ConnWriteTimeout: harness.Patience})
	if err != nil {
		t.Fatal(err)
	}
	defer client.Close()
	get := func() (text string, cached bool) {
		result := client.DoCache(t.Context(), client.B().Get().Key("k").Cache(), time.Hour)
		text, _ = result.ToString()
		return text, result.IsCacheHit()
	}
	writer := s.Client()
	writer.Must("SET", "k", "first")
	for _, wantCached := range []bool{false, true} {
		if text, cached := get(); text != "first" || cached != wantCached {
			t.Fatalf("got %q, cached %v", text, cached)
		}
	}
	writer.Must("SET", "k", "second")
	harness.Eventually(t, "the invalidation", func() bool {
		text, _ := get()
		return text == "second"
	})
	expectColdReads(t, s)
}
