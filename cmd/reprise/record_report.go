package main

import (
	"slices"
	"strings"

	"example.org/reprise/internal/host/x11"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/text/phrase"
	"example.org/reprise/sandbox"
)

func reportRecording(rec *sandbox.Recording, captured bool) {
	s := rec.Summary
	job := ""
	if s.Ranks > 0 {
		job = ", a job of " + phrase.Count(s.Ranks, "rank")
	}
	reportf("Recorded %s (%.12s)%s; %s.", rec.Name, rec.ID, job, repo.Exit(rec.Exit))
	reportf("Kept %s as inputs and %s as outputs; %s is new in the archive.", s.Inputs.AsFiles(), s.Outputs.AsFiles(), phrase.Size(rec.NewBytes))
	if s.OtherProcessors.Files > 0 {
		reportf("The inputs include %s that other processors would load.", s.OtherProcessors.AsFiles())
	}
	if s.RestOfPackages.Files > 0 {
		reportf("The package can repeat this run. For others to change the script, --whole-packages would add %.1f MiB.",
			float64(s.RestOfPackages.Bytes)/(1<<20))
	}
	if s.External.Files > 0 {
		reportf("External, kept as hashes only: %s.", s.External.AsFiles())
	}
	if captured {
		reportf("Captured %s (%s).", phrase.Count(rec.Requests, "HTTP request"), phrase.Size(rec.RequestBytes))
	}
	if len(s.Withheld) > 0 {
		reportf("Left out as secrets: %s. To keep one, record with --keep-secret; to supply one to a re-run, use `run -e`.", oneLine(strings.Join(s.Withheld, ", ")))
	}
	if len(s.Drivers) > 0 {
		reportf("The run used a GPU's driver (%s). `run --gpu` puts the running machine's driver in its place.", oneLine(strings.Join(s.Drivers, ", ")))
	}
	reportWarnings(rec, captured)
}

func reportWarnings(rec *sandbox.Recording, captured bool) {
	const shown = 10
	caveats, peers := rec.Summary.Caveats, rec.Summary.Peers
	if display := rec.Summary.Display; display != "" {
		reportf("The run used the X display %s. A re-run gets a display with --x11.", oneLine(display))
		peers = slices.DeleteFunc(slices.Clone(peers), func(p repo.Peer) bool {
			_, isDisplay := x11.At(string(p.Address), display)
			return isDisplay
		})
	}
	for _, c := range caveats[:min(len(caveats), shown)] {
		if c.Kind == repo.CaveatSecret {
			c.Detail += "; --keep-secret keeps it"
		}
		reportf("Warning: %s.", oneLine(c.String()))
	}
	for _, p := range peers[:min(len(peers), shown)] {
		address := oneLine(string(p.Address))
		if captured {
			reportf("Warning: the run contacted %s without the proxy; what came over that connection is not kept.", address)
		} else {
			reportf("Warning: the run contacted %s; what came over that connection is not kept.", address)
		}
	}
	if !captured && rec.Summary.Ranks == 0 && slices.ContainsFunc(peers, func(p repo.Peer) bool { return p.Network == "inet" }) {
		reportf("If that was HTTP or HTTPS, --capture-http keeps it.")
	}
	if len(caveats) > shown || len(peers) > shown {
		reportf("There are more warnings; `reprise show %s` lists them.", rec.Name)
	}
}
