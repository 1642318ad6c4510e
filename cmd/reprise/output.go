package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"text/tabwriter"
	"time"

	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/text/phrase"
)

// output is standard output. A failed write shows when it is flushed.
type output struct{ *bufio.Writer }

func newOutput() *output { return &output{bufio.NewWriter(os.Stdout)} }

func (o *output) linef(format string, args ...any) {
	fmt.Fprintln(o, plain(fmt.Sprintf(format, args...)))
}

// table prints rows in aligned columns.
func (o *output) table(indent string, rows [][]string) {
	w := tabwriter.NewWriter(o, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		cells := make([]string, len(row))
		for i, cell := range row {
			cells[i] = oneLine(cell)
		}
		fmt.Fprintln(w, indent+strings.TrimRight(strings.Join(cells, "\t"), "\t"))
	}
	_ = w.Flush() // o keeps the error
}

func printJSON[T any](o *output, value T) error {
	enc := json.NewEncoder(o)
	enc.SetIndent("", "  ")
	enc.SetEscapeHTML(false)
	return enc.Encode(value)
}

// notify tells the user something, on standard error.
func notify(message string) { fmt.Fprintln(os.Stderr, "reprise: "+plain(message)) }

// reportf prints a line of a report about a run, on standard error.
func reportf(format string, args ...any) {
	fmt.Fprintln(os.Stderr, plain(fmt.Sprintf(format, args...)))
}

func plain(text string) string { return phrase.Plain(text) }

func oneLine(text string) string { return phrase.OneLine(text) }

func commandLine(argv []string) string { return phrase.Command(argv) }

func date(t time.Time) string { return t.Local().Format("2006-01-02 15:04") }

func seconds(s float64) string {
	if s < 60 {
		return fmt.Sprintf("%.1f s", s)
	}
	return (time.Duration(s) * time.Second).String()
}

func warning(text string) { notify("warning: " + text) }

func warn(warnings []string) {
	for _, w := range warnings {
		warning(w)
	}
}

// shortName returns the least that has to be typed for the newest version of v.
func shortName(ar *repo.Archive, v repo.Version) string {
	if found, err := ar.Find(v.Name.Name); err == nil && found.Name == v.Name {
		return v.Name.Name
	}
	return v.Name.Newest().String()
}

func (a *app) archiveArgument() string {
	if a.archiveDir == "" {
		return ""
	}
	return " " + commandLine([]string{"-a", a.archiveDir})
}
