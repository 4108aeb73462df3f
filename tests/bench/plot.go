package main

import (
	"fmt"
	"html"
	"math"
	"strings"
)

// A bar is one workload's speed as a ratio to Redis's.
type bar struct {
	label        string
	ratio, floor float64
}

// bars lists the workloads that both servers ran.
func (r *results) bars(group string) (bars []bar) {
	for _, s := range r.speeds {
		if ratio := s.ratio(); ratio > 0 {
			bars = append(bars, bar{group + ": " + s.name, ratio, s.floor})
		}
	}
	return bars
}

// plot draws bars as SVG, from parity outwards on a logarithmic scale.
func plot(bars []bar) string {
	const (
		width, left, right, top, row = 820, 300, 760, 44, 22
		lowest, highest              = 0.25, 4.0
	)
	x := func(ratio float64) float64 {
		return left + (right-left)*math.Log(min(max(ratio, lowest), highest)/lowest)/math.Log(highest/lowest)
	}
	bottom := top + row*len(bars)
	var svg strings.Builder
	fmt.Fprintf(&svg, `<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" font-family="sans-serif" font-size="12">`+"\n", width, bottom+28)
	svg.WriteString(`<rect width="100%" height="100%" fill="white"/>` + "\n")
	svg.WriteString(`<text x="12" y="24" font-size="14">Speed as a ratio to Redis with all data in memory. A black mark is the floor.</text>` + "\n")
	for tick := lowest; tick <= highest; tick *= 2 {
		fmt.Fprintf(&svg, `<path d="M%.1f %d V%d" stroke="#ccc"/><text x="%.1[1]f" y="%[4]d" text-anchor="middle">%[5]g</text>`+"\n", x(tick), top, bottom, bottom+16, tick)
	}
	for i, b := range bars {
		y, colour := top+row*i, "#2b7bba"
		if b.ratio < 1 {
			colour = "#e08a2e"
		}
		fmt.Fprintf(&svg, `<text x="%d" y="%d" text-anchor="end">%s</text>`, left-10, y+15, html.EscapeString(b.label))
		fmt.Fprintf(&svg, `<path d="M%.1f %d H%.1f" stroke="%s" stroke-width="14"/>`, x(1), y+11, x(b.ratio), colour)
		if b.floor > 0 {
			fmt.Fprintf(&svg, `<path d="M%.1f %d v20" stroke="black" stroke-width="2"/>`, x(b.floor), y+1)
		}
		fmt.Fprintf(&svg, `<text x="%d" y="%d">%.2f</text>`+"\n", right+12, y+15, b.ratio)
	}
	return svg.String() + "</svg>\n"
}
