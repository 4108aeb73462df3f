package main

import (
	"errors"
	"io"
	"io/fs"
	"os"
)

func init() {
	register(group{name: "tenfold", about: "ten times the cold set and its limit; needs 12 GB of disk and of page cache", alone: true, optIn: true, run: tenfold})
}

func tenfold(r *round) {
	standard := r.startTiered(standardLimit)
	var rates []float64
	for _, w := range coldWorkloads {
		standard.cacheTables()
		rates = append(rates, standard.drive(w.traffic(r.standardSet()), w.pipeline).perSecond)
	}
	standard.showDiskReads(true)
	must(standard.Stop())

	s := r.startTiered(10 * standardLimit)
	set := stringSet{keys: r.scaled(10 * standardKeys), size: standardValueSize}
	var tenfoldRates []float64
	for i, w := range coldWorkloads {
		s.cacheTables()
		t := s.drive(w.traffic(set), w.pipeline)
		s.speed(w.name, 0, t)
		r.results.addGrowth("growth in time: "+w.name, 1.5, rates[i]/t.perSecond)
		tenfoldRates = append(tenfoldRates, t.perSecond)
	}
	s.showDiskReads(false)
	s.boundPeakRSS("peak RSS")

	// A virtual machine may pay much more for the page cache's later gigabytes
	// than for its first. This control shows how much of the fill's growth that is.
	late := r.startTiered(standardLimit).drive(r.standardSet().fill(), standardPipeline)
	r.results.addGrowth("the fill's, against a standard fill made last", 0, late.perSecond/tenfoldRates[0])
}

// cacheTables reads the store's files through. Both sets are to be read from the
// page cache, and some machines take idle pages out of it within seconds, which
// would set the large set on disk against the small one in memory.
func (s *server) cacheTables() {
	for _, path := range s.Tables() {
		file, err := os.Open(path)
		if errors.Is(err, fs.ErrNotExist) { // reclaimed meanwhile
			continue
		}
		must(err)
		_, err = io.Copy(io.Discard, file)
		must(errors.Join(err, file.Close()))
	}
}

// showDiskReads records how much has missed the page cache all the same.
func (s *server) showDiskReads(isStandard bool) {
	bytes, err := s.DiskReads()
	must(err)
	s.round.results.addPair("read from the disk", "MB", "standard", isStandard, float64(bytes)/mb)
}
