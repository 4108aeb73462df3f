package arena

const (
	minBlock = 8 // room for a free block's mark and link
	// maxSmall is the largest block that shares a slab. A larger one gets
	// whole pages.
	maxSmall   = slabSize / 7 &^ 7
	largeClass = 160
)

var classSizes, classBySize = makeClasses()

func classOf(size int) uint8 { return classBySize[(size+1)/2] }

// makeClasses spaces block sizes finely where entries without a value fall,
// because there is one for every key, and about 6% apart above that. Powers of
// two are always classes, which aligns the index's buckets with cache lines.
func makeClasses() (sizes []int, bySize *[maxSmall/2 + 1]uint8) {
	for size := minBlock; len(sizes) == 0 || sizes[len(sizes)-1] < maxSmall; size += classStep(size) {
		widest := size
		if size > 256 {
			widest = slabSize / (slabSize / size) &^ 7
		}
		if len(sizes) == 0 || widest > sizes[len(sizes)-1] {
			sizes = append(sizes, widest)
		}
	}
	bySize = new([maxSmall/2 + 1]uint8)
	id := 0
	for half := range bySize {
		if 2*half > sizes[id] {
			id++
		}
		bySize[half] = uint8(id)
	}
	return sizes, bySize
}

func classStep(size int) int {
	step := 2
	for size >= step*32 {
		step *= 2
	}
	return step
}
