package main

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"example.org/reprise/internal/exchange"
	"example.org/reprise/internal/preserve/meta"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/text/phrase"
	"example.org/reprise/internal/web/webcache"
)

func (a *app) show() *cobra.Command {
	return a.jsonFlag(&cobra.Command{
		Use:   "show NAME",
		Short: "Describe a package: its commands, files, software and host",
		Example: examples(`
			reprise show higgs
			reprise show higgs@1 --json | jq '.runs[0].env'`),
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return a.withPackage(cmd.Context(), args[0], func(h held) error {
				cited, err := exchange.CitationOf(cmd.Context(), h.Archive, h.version, a.bundle)
				if err != nil {
					warning(err.Error())
				}
				trimmed, err := h.TrimmedFiles(cmd.Context(), h.pkg)
				if err != nil {
					warning(err.Error())
				}
				if a.json {
					return printJSON(a.out, shown{h.pkg.Describe(h.version), cited, trimmed})
				}
				hosts, err := h.ExternalHosts(cmd.Context(), h.version.ID)
				captures, webErr := webcache.Load(cmd.Context(), h.Archive, h.pkg)
				a.showPackage(h, cited, hosts, trimmed, captures)
				if h.pkg.IsJob() {
					err = errors.Join(err, a.showJob(cmd.Context(), h))
				}
				return errors.Join(err, webErr, a.showCheck(cmd.Context(), h))
			})
		},
	})
}

// shown is the result of show.
type shown struct {
	repo.Description
	Citation meta.Citation      `json:"citation,omitzero"`
	Trimmed  []repo.TrimmedFile `json:"trimmed,omitempty"`
}

func (a *app) showPackage(h held, cited meta.Citation, hosts []string, trimmed []repo.TrimmedFile, captures []*webcache.Capture) {
	o, p := a.out, h.pkg
	o.linef("%s\nid       %s\ncreated  %s", h.version.Name, h.version.ID, date(p.Created))
	for _, row := range [][2]string{{"title", cited.Title}, {"creators", strings.Join(cited.Creators, "; ")}, {"licence", cited.Licence}, {"DOI", cmp.Or(cited.DOILink(), cited.DOI)}} {
		if row[1] != "" {
			o.linef("%-8s %s", row[0], row[1])
		}
	}
	if p.Description != "" {
		o.linef("\n%s", p.Description)
	}
	o.linef("\nFiles")
	rows := [][]string{{"SOURCE", "USED", "STORED", "METADATA ONLY", "EXTERNAL", "DIRS", "LINKS"}}
	for _, s := range p.Sources {
		rows = append(rows, totalsRow(fmt.Sprintf("%s (%s)", s.Mount, s.Type), s.Totals))
	}
	if len(p.Sources) != 1 {
		rows = append(rows, totalsRow("all inputs", p.Inputs.Totals))
	}
	for _, t := range p.Trees()[1:] {
		if !repo.Bookkeeping(t.Folder) {
			rows = append(rows, totalsRow(t.Folder, t.Totals))
		}
	}
	o.table("  ", rows)
	if len(hosts) > 0 {
		o.linef("  External files are at: %s", strings.Join(hosts, ", "))
	}
	a.showTrimmed(trimmed)
	if p.IsJob() {
		return
	}
	if len(p.Runs) > 0 && len(p.Runs[0].Argv) > 0 && a.bundle == nil {
		o.linef("\nTo change the author's scripts or data, get them out, edit them and run again")
		o.linef("  reprise extract %s work --own%s\n  reprise run %[1]s --edited work%[2]s", h.version.Name, a.archiveArgument())
	}
	for i := range p.Runs {
		o.linef("\nRun %d of %d", i+1, len(p.Runs))
		a.showRun(&p.Runs[i])
		for _, c := range captures {
			if c.Run == i+1 {
				a.showRequests(c.Exchanges)
			}
		}
	}
}

func (a *app) showRequests(all []*webcache.Exchange) {
	const shown = 50
	section(a.out, "Requests captured", all[:min(len(all), shown)], func(x *webcache.Exchange) []string {
		if x.Response == nil {
			return []string{"failed", "", x.Request.String()}
		}
		return []string{strconv.Itoa(x.Response.Status), phrase.Size(x.Response.Body.Size), x.Request.String()}
	})
	if len(all) > shown {
		a.out.linef("    and %d more; a mount has them all, in web/requests.jsonl", len(all)-shown)
	}
}

func totalsRow(label string, t repo.Totals) []string {
	cell := func(c repo.Count) string { return fmt.Sprintf("%d (%s)", c.Files, phrase.Size(c.Bytes)) }
	used := t.Stored.Plus(t.MetadataOnly).Plus(t.External)
	used.Bytes += t.Trimmed.Bytes
	return []string{label, cell(used), cell(t.Stored), cell(t.MetadataOnly), cell(t.External), strconv.FormatInt(t.Dirs, 10), strconv.FormatInt(t.Symlinks, 10)}
}
