package main

import (
	"cmp"
	"fmt"
	"strings"

	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/text/phrase"
)

func (a *app) showRun(r *repo.Run) {
	o := a.out
	rows := [][]string{
		{"command", commandLine(r.Argv)},
		{"directory", string(r.Dir)},
	}
	// Other tools' packages know less.
	switch {
	case len(r.Argv) == 0:
		rows[0][1] = "not known; give one to run, after --"
	case r.Host.Cores == 0 && r.Host.Kernel == "": // an image, whose command nobody has seen end
	case r.Host.Cores == 0:
		rows = append(rows, []string{"ended", r.Exit.String()})
	default:
		rows = append(rows, []string{"started", fmt.Sprintf("%s; %.3g s; %s", date(r.Started), r.Seconds, r.Exit)})
	}
	if r.Host.Kernel != "" {
		rows = append(rows, []string{"host", hostLine(r.Host)})
	}
	if r.Host.Cores > 0 {
		rows = append(rows, []string{"CPU", phrase.Join(", ", r.Host.CPU, phrase.Count(r.Host.Cores, "core"))})
	}
	const featuresPerLine = 12
	for i, label := 0, "features"; i < len(r.Host.Features); i, label = i+featuresPerLine, "" {
		rows = append(rows, []string{label, strings.Join(r.Host.Features[i:min(i+featuresPerLine, len(r.Host.Features))], " ")})
	}
	if len(r.Withheld) > 0 {
		rows = append(rows, []string{"secrets left out", strings.Join(r.Withheld, ", ")})
	}
	if len(r.Ignore) > 0 {
		rows = append(rows, []string{"ignored outputs", strings.Join(r.Ignore, " ")})
	}
	o.table("  ", rows)
	section(o, "Processes", r.Processes, func(p repo.Process) []string {
		line := strings.Repeat("  ", min(max(p.Depth, 0), 30)) + string(p.Program)
		if p.Count > 1 {
			line += fmt.Sprintf(" ×%d", p.Count)
		}
		return []string{line}
	})
	section(o, "Software", r.Software, func(s repo.Software) []string { return softwareRow(s, r.Host.OS) })
	section(o, "Peers contacted, and not preserved", r.Peers, func(p repo.Peer) []string { return []string{p.Network, string(p.Address)} })
	section(o, "Warnings", r.Caveats, func(c repo.Caveat) []string { return []string{c.String()} })
}

func softwareRow(s repo.Software, system string) []string {
	origin := cmp.Or(s.Origin, system)
	switch s.Manager {
	case "conda", "spack":
		origin = strings.TrimSpace(s.Origin + " (" + s.Build + ")")
	case "git":
		state := map[string]string{"clean": "no changes", "modified": "with uncommitted changes"}[s.State]
		origin = strings.TrimSuffix(fmt.Sprintf("%s, %s; %s", s.Root, cmp.Or(state, "changes not known"), s.Origin), "; ")
		s.Version = fmt.Sprintf("%.12s", s.Version)
	}
	return []string{s.Name, s.Version, s.Manager, phrase.Count(s.Files, "file"), origin}
}

// hostLine leaves out what another tool's package does not say.
func hostLine(h repo.Host) string {
	return phrase.Join(": ", h.Hostname, phrase.Join(", ", h.OS, "Linux "+h.Kernel, h.Arch))
}

func section[T any](o *output, title string, items []T, row func(T) []string) {
	if len(items) == 0 {
		return
	}
	rows := make([][]string, len(items))
	for i, item := range items {
		rows[i] = row(item)
	}
	o.linef("\n  %s", title)
	o.table("    ", rows)
}
