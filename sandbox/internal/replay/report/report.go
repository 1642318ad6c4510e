// Package report writes the verdict of a check as one HTML page, which needs no
// other file and runs no script.
package report

import (
	_ "embed"
	"html/template"
	"io"
	"slices"
	"strconv"
	"strings"

	"example.org/reprise/internal/compare"
	"example.org/reprise/internal/repo"
)

//go:embed report.html
var source string

// Page is what a report shows.
type Page struct {
	Name            string
	Reproduced      bool
	Warnings, Hints []string
	// Bookkeeping and Ignored are the paths and globs that were not compared.
	Bookkeeping, Ignored []string
	Items                []Item
	// Stderr is the end of what the recorded run printed there, and StderrDiff how the new run's differs.
	Stderr, StderrDiff string
	Recorded, Now      repo.Host
}

// Item is an output, a stream or an exit status. Its Problem follows its subject as a sentence.
type Item struct {
	Subject string
	compare.Result
}

// Write writes the page.
func (p *Page) Write(w io.Writer) error {
	t, err := template.New("").Funcs(template.FuncMap{
		"figure": newFigure, "cells": cells, "wide": isWide, "hosts": p.hosts, "diff": diffLines, "join": strings.Join, "accepting": compare.Accepting,
	}).Parse(source)
	if err != nil {
		return err
	}
	return t.Execute(w, p)
}

// With returns the items that have a verdict.
func (p *Page) With(verdict compare.Verdict) []Item {
	return slices.DeleteFunc(slices.Clone(p.Items), func(i Item) bool { return i.Verdict != verdict })
}

// pair is a value as recorded and as it is now.
type pair struct{ Label, Recorded, Now string }

func (p pair) Changed() bool { return p.Recorded != p.Now }

// hosts sets the two machines side by side.
func (p *Page) hosts() []pair {
	a, b := p.Recorded, p.Now
	rows := []pair{
		{"Name", a.Hostname, b.Hostname}, {"System", a.OS, b.OS}, {"Kernel", a.Kernel, b.Kernel}, {"Architecture", a.Arch, b.Arch},
		{"CPU", a.CPU, b.CPU}, {"Cores", strconv.Itoa(a.Cores), strconv.Itoa(b.Cores)},
	}
	if features := (pair{"CPU features that the other lacks", only(a.Features, b.Features), only(b.Features, a.Features)}); features.Changed() {
		rows = append(rows, features)
	}
	return rows
}

func only(these, others []string) string {
	return strings.Join(slices.DeleteFunc(slices.Clone(these), func(s string) bool { return slices.Contains(others, s) }), " ")
}

// cells returns the cells of a row, or of a wide one those that changed.
func cells(header []string, row compare.Row) (all []pair) {
	at := func(record []string, i int) string {
		if i < len(record) {
			return record[i]
		}
		return ""
	}
	for i := range max(len(row.Recorded), len(row.Now)) {
		all = append(all, pair{at(header, i), at(row.Recorded, i), at(row.Now, i)})
	}
	if isWide(header) {
		all = slices.DeleteFunc(all, func(p pair) bool { return !p.Changed() })
	}
	return all[:min(len(all), maxColumns)]
}

const maxColumns = 30

func isWide(header []string) bool { return len(header) > maxColumns }

type line struct{ Class, Text string }

func diffLines(diff string) (lines []line) {
	for text := range strings.Lines(diff) {
		lines = append(lines, line{map[byte]string{'-': "was", '+': "is"}[text[0]], text})
	}
	return lines
}
