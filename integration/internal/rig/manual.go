package rig

import (
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"example.org/reprise/internal/host/testenv"
)

// A step is a command of the manual, with what the page shows of its outcome.
type step struct {
	command string
	lines   []string
	status  int
}

var consoleBlock = regexp.MustCompile("(?s)```console\n(.*?)```")

// steps reads the blocks of a page that are marked console. A command succeeds,
// unless the page goes on to show its status with "echo $?".
func steps(page string) (all []step) {
	for _, block := range consoleBlock.FindAllStringSubmatch(page, -1) {
		asksStatus := false
		for line := range strings.SplitSeq(strings.TrimSpace(block[1]), "\n") {
			command, typed := strings.CutPrefix(line, "$ ")
			switch {
			case command == "echo $?":
				asksStatus = true
			case typed:
				all = append(all, step{command: command})
			case asksStatus:
				all[len(all)-1].status, _ = strconv.Atoi(line) // anything else asks for success
				asksStatus = false
			default:
				all[len(all)-1].lines = append(all[len(all)-1].lines, line)
			}
		}
	}
	return all
}

// varying matches what differs from one machine or moment to the next.
var varying = regexp.MustCompile(strings.Join([]string{
	`…`,
	`/home/\w+`, `laptop`,
	`\b[0-9a-f]{12,}\b`,             // ids
	`\d{4}-\d\d-\d\d \d\d:\d\d`,     // dates
	`\d[\d.]* (?:[KMG]iB|B|s)\b`,    // sizes and durations
	`\d{1,3},\d{3}|\b\d{3} files\b`, // how many files the system's software has
}, "|"))

func linePattern(line string) *regexp.Regexp {
	fixed := varying.Split(strings.Join(strings.Fields(line), " "), -1)
	for i := range fixed {
		fixed[i] = regexp.QuoteMeta(fixed[i])
	}
	return regexp.MustCompile("^" + strings.Join(fixed, ".*") + "$")
}

// Follow types the console blocks of a page of the manual into one shell, which
// starts without REPRISE_ARCHIVE. Each command has to print the lines that the
// page shows, in that order, and may print others.
func (w *World) Follow(page string) {
	w.Helper()
	text, err := os.ReadFile(filepath.Join(testenv.Repository(), page))
	w.Must(err)
	all := steps(string(text))
	if len(all) == 0 {
		w.Fatalf("%s shows no commands", page)
	}
	const keepShell = "{ export -p; echo cd $PWD; } > $W/shell"
	w.Run("unset REPRISE_ARCHIVE; " + keepShell)
	for _, s := range all {
		r := w.Try("unset REPRISE_ARCHIVE; . $W/shell; exec 2>&1\n" + s.command + "\n" + keepShell).Exits(s.status)
		r.printsInOrder(s.lines)
	}
}

func (r Result) printsInOrder(lines []string) {
	r.tb.Helper()
	for printed := range strings.Lines(r.Stdout) {
		for len(lines) > 0 && strings.Trim(lines[0], " …") == "" {
			lines = lines[1:]
		}
		if len(lines) > 0 && linePattern(lines[0]).MatchString(strings.Join(strings.Fields(printed), " ")) {
			lines = lines[1:]
		}
	}
	if missing := strings.Trim(strings.Join(lines, "\n"), " …\n"); missing != "" {
		r.fail("it to go on with:\n" + missing)
	}
}
