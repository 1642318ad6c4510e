package rocrate

import (
	"cmp"
	"context"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"example.org/reprise/internal/exchange/loose"
	"example.org/reprise/internal/exchange/sbom"
	"example.org/reprise/internal/exchange/urn"
	"example.org/reprise/internal/identify"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/repo/authored"
	"example.org/reprise/internal/text/phrase"
)

// MaxDescribed bounds the files of each tree that have an entity. The rest are in the crate all the same.
const MaxDescribed = 10_000

type describer struct {
	Export
	graph
	root        *entity
	undescribed int
}

// describe returns the crate's metadata, and how many of the author's files are past [MaxDescribed].
func (e Export) describe(ctx context.Context, now time.Time) ([]byte, int, error) {
	d := &describer{Export: e, graph: graph{byID: map[string]*entity{}}}
	d.add(&entity{ID: metadataFile, Type: "CreativeWork", ConformsTo: refer(specification), About: refer(rootID)})
	d.describeRoot(now)
	isOwn := func(string) bool { return true }
	if layout, err := authored.LayoutOf(e.Package); err == nil {
		isOwn = layout.Includes
	}
	trees := e.Package.Trees()
	inputs, err := d.describeTree(ctx, trees[0], "The files that the runs used, as they were before them", isOwn)
	var outputs []described
	if err == nil && e.Package.Outputs != nil {
		outputs, err = d.describeTree(ctx, trees[1], "The files that the runs wrote", func(string) bool { return true })
	}
	if err == nil {
		err = d.describeRuns(ctx, inputs, outputs)
	}
	if err != nil {
		return nil, 0, err
	}
	d.addPart(&entity{ID: loose.PackageFile, Type: "File", Name: "The package", EncodingFormat: "application/json", SHA256: e.Version.ID.String(),
		Description: "With " + loose.TreeFile + ", it lets `reprise import` restore the package, so that it can be run again"})
	d.addPart(&entity{ID: loose.TreeFile, Type: "File", Name: "The package's folders", EncodingFormat: "application/jsonl"})
	data, err := d.encode()
	return data, d.undescribed, err
}

func (d *describer) addPart(e *entity) values {
	if d.byID[e.ID] == nil {
		d.root.HasPart = append(d.root.HasPart, value{ID: e.ID})
	}
	return d.add(e)
}

var orcidText = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`(?i)[ ,(<\[]*(?:orcid:? ?|(?:https?://)?orcid\.org/)?(\d{4}-\d{4}-\d{4}-\d{3}[\dX])[)>\]]*`)
})

func (d *describer) describeRoot(now time.Time) {
	c, name := d.Citation, d.Version.Name.String()
	d.root = &entity{ID: rootID, Type: "Dataset", Name: cmp.Or(c.Title, name), AlternateName: name, DatePublished: now.UTC().Format(time.DateOnly),
		Description: cmp.Or(string(d.Package.Description), fmt.Sprintf(usualDescription, name))}
	d.add(d.root)
	if doi := cmp.Or(c.DOILink(), c.DOI); doi != "" {
		d.root.Identifier = values{{text: doi}}
	}
	for i, creator := range c.Creators {
		person := &entity{ID: "#creator-" + strconv.Itoa(i+1), Type: "Person", Name: creator}
		if m := orcidText().FindStringSubmatch(creator); m != nil {
			person.ID, person.Name = "https://orcid.org/"+strings.ToUpper(m[1]), cmp.Or(strings.Replace(creator, m[0], "", 1), m[1])
		}
		d.root.Author = append(d.root.Author, d.add(person)...)
	}
	// The specification asks for a licence even if there is none.
	d.root.Licence = values{{text: noLicence}}
	if c.Licence != "" {
		d.root.Licence = d.add(&entity{ID: cmp.Or(c.LicenceLink(), "#licence"), Type: "CreativeWork", Name: c.Licence})
	}
}

const (
	usualDescription = "The package %s, kept by reprise."
	noLicence        = "No licence is given."
)

// described is a file of the package that has an entity.
type described struct {
	path string
	ref  values
}

func (d *describer) describeTree(ctx context.Context, t repo.NamedTree, about string, wanted func(path string) bool) (files []described, err error) {
	hasFolder := false
	err = d.Archive.Walk(ctx, &t.Root, func(file string, e *repo.Entry) error {
		if !e.Known() || e.External() || e.Trimmed != nil {
			return nil
		}
		place := loose.PlaceOf(t.Folder, file, &e.Content)
		hasFolder = hasFolder || strings.HasSuffix(place, file)
		switch {
		case !wanted(file):
		case len(files) == MaxDescribed:
			d.undescribed++
		default:
			f := fileAt(place, &e.Content)
			f.Name, f.AlternateName, f.EncodingFormat = path.Base(file), file, identify.Identifier{}.Stored(ctx, d.Archive, file, e).MIME
			files = append(files, described{file, d.addPart(f)})
		}
		return nil
	})
	if hasFolder {
		d.addPart(&entity{ID: loose.PayloadDir + "/" + t.Folder + "/", Type: "Dataset", Name: t.Folder, Description: about})
	}
	return files, err
}

func fileAt(place string, c *repo.Content) *entity {
	return &entity{ID: idOf(place), Type: "File", ContentSize: strconv.FormatInt(c.Size, 10), SHA256: c.SHA256.String()}
}

// describeRuns gives the outputs to the last run: a package has them as they were after that.
func (d *describer) describeRuns(ctx context.Context, inputs, outputs []described) error {
	software := sbom.Software(d.Package)
	var last *entity
	for i := range d.Package.Runs {
		run := &d.Package.Runs[i]
		if len(run.Argv) == 0 || run.Host.Kernel == "" { // an image's command, which nobody has seen run
			continue
		}
		read, err := d.Archive.ReadPaths(ctx, &run.Read)
		if err != nil {
			return err
		}
		slices.Sort(read)
		last = d.action(i, run)
		d.root.Mentions = append(d.root.Mentions, d.add(last)...)
		last.Instrument = d.add(d.tool(i, run, software))
		for _, f := range inputs {
			if _, wasRead := slices.BinarySearch(read, f.path); wasRead || len(d.Package.Runs) == 1 {
				last.Object = append(last.Object, f.ref...)
			}
		}
	}
	if last == nil {
		return nil // with no action, it is a plain crate
	}
	for _, f := range outputs {
		last.Result = append(last.Result, f.ref...)
	}
	d.root.ConformsTo = d.add(&entity{ID: profile, Type: "CreativeWork", Name: "Process Run Crate", Version: path.Base(profile)})
	return nil
}

func (d *describer) action(i int, run *repo.Run) *entity {
	a := &entity{ID: urn.Of(fmt.Sprint(d.Version.ID, " run ", i)), Type: "CreateAction", Name: fmt.Sprintf("Run %d of %s", i+1, d.Version.Name),
		Description: phrase.Command(run.Argv), ActionStatus: refer("http://schema.org/CompletedActionStatus")}
	if run.Seconds > 0 { // another tool's package does not say when
		ended := run.Started.Add(time.Duration(run.Seconds * float64(time.Second)))
		a.StartTime, a.EndTime = run.Started.UTC().Format(time.RFC3339), ended.UTC().Format(time.RFC3339)
	}
	if run.Exit.Status() != 0 {
		a.ActionStatus, a.Error = refer("http://schema.org/FailedActionStatus"), run.Exit.String()
	}
	for _, s := range run.Streams {
		if s.Content.Size == 0 || !s.Content.Known() {
			continue
		}
		f := fileAt(loose.PlaceOfStream(i+1, &s), &s.Content)
		f.Name = s.Name()
		if s.Write {
			a.Result = append(a.Result, d.addPart(f)...)
		} else {
			a.Object = append(a.Object, d.addPart(f)...)
		}
	}
	return a
}

func (d *describer) tool(run int, r *repo.Run, software []sbom.Used) *entity {
	t := &entity{ID: "#program-" + strconv.Itoa(run+1), Type: "SoftwareApplication", Name: path.Base(r.Argv[0]), AlternateName: string(r.Program)}
	for i, s := range software {
		if slices.Contains(s.Runs, run) {
			e := &entity{ID: cmp.Or(s.PURL, "#software-"+strconv.Itoa(i+1)), Type: "SoftwareApplication", Name: s.Name, Version: s.Version}
			t.Requirements = append(t.Requirements, d.add(e)...)
			if s.Name == t.Name {
				t.Version = s.Version
			}
		}
	}
	return t
}
