package hll

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
)

// SelfTest checks that dense registers keep what is stored in them, that both
// encodings count alike, and that the counts are as accurate as they should be.
func SelfTest(seed uint64, sparseMax int) error {
	random := rand.New(rand.NewPCG(seed, seed))
	if err := checkRegisters(random); err != nil {
		return err
	}
	return checkEstimates(random, sparseMax)
}

func checkRegisters(random *rand.Rand) error {
	const rounds = 16
	sketch := make(Sketch, denseSize)
	var want Registers
	for range rounds {
		for index := range want {
			want[index] = uint8(random.IntN(registerMax + 1))
			sketch.setRegister(index, want[index])
		}
		for index, rank := range &want {
			if got := sketch.register(index); got != rank {
				return fmt.Errorf("register %d holds %d instead of %d", index, got, rank)
			}
		}
	}
	return nil
}

func checkEstimates(random *rand.Rand, sparseMax int) error {
	const elements, deviations = 1_000_000, 6
	tolerance := deviations * 1.04 / math.Sqrt(RegisterCount)
	sketches := [2]Sketch{make(Sketch, denseSize), New(nil)}
	var element [8]byte
	salt := random.Uint64()
	for added, checkpoint := 1, 1; added <= elements; added++ {
		binary.LittleEndian.PutUint64(element[:], salt^uint64(added))
		var counts [2]uint64
		for i := range sketches {
			var err error
			if sketches[i], _, err = sketches[i].Add(element[:], sparseMax); err == nil && added == checkpoint {
				counts[i], err = sketches[i].Count()
			}
			if err != nil {
				return err
			}
		}
		if added < checkpoint {
			continue
		}
		if counts[0] != counts[1] {
			return fmt.Errorf("dense and sparse counts differ: %d and %d", counts[0], counts[1])
		}
		if math.Abs(float64(counts[0])-float64(added)) > math.Ceil(tolerance*float64(added)) {
			return fmt.Errorf("%d elements were counted as %d", added, counts[0])
		}
		checkpoint *= 10
	}
	return nil
}
