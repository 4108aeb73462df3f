package engine

import (
	"fmt"
	"strconv"
	"strings"
)

// Info collects the fields of a section of INFO.
type Info struct{ Fields []Field }

// Field is one line of INFO.
type Field struct{ Name, Value string }

var lineBreaks = strings.NewReplacer("\r", " ", "\n", " ")

// Text adds a field. Line breaks in it become spaces, so that users' text
// cannot pass for another field.
func (i *Info) Text(name, text string) {
	i.Fields = append(i.Fields, Field{lineBreaks.Replace(name), lineBreaks.Replace(text)})
}

// Int adds a number.
func (i *Info) Int(name string, n int64) { i.Text(name, strconv.FormatInt(n, 10)) }

// Count adds a number that is a count.
func (i *Info) Count(name string, n int) { i.Int(name, int64(n)) }

// Flag adds 1 or 0.
func (i *Info) Flag(name string, set bool) {
	if set {
		i.Int(name, 1)
	} else {
		i.Int(name, 0)
	}
}

// Float adds a number with two decimals.
func (i *Info) Float(name string, f float64) { i.Text(name, strconv.FormatFloat(f, 'f', 2, 64)) }

// HumanBytes spells a size as the _human fields do.
func HumanBytes(n int64) string {
	if n < 1024 {
		return strconv.FormatInt(n, 10) + "B"
	}
	size, unit := float64(n)/1024, 0
	for ; size >= 1024; size /= 1024 {
		unit++
	}
	return fmt.Sprintf("%.2f%c", size, "KMGTPE"[unit])
}

type infoSection struct {
	name string
	fill func(*Info)
}

// AddInfo contributes fields to a section of INFO, named in lower case. Several
// features may add to one section.
func (e *Engine) AddInfo(section string, fill func(*Info)) {
	e.sections = append(e.sections, infoSection{section, fill})
}

// Info returns the fields of a section.
func (e *Engine) Info(section string) []Field {
	var info Info
	for _, s := range e.sections {
		if s.name == section {
			s.fill(&info)
		}
	}
	return info.Fields
}
