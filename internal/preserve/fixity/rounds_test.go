package fixity_test

import (
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"example.org/reprise/internal/preserve/config"
	"example.org/reprise/internal/preserve/fixity"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/layout"
	"example.org/reprise/internal/storage/remote/remotetest"
)

type siteFile struct{ site, path string }

// vandal spoils files, but never the last good copy of one.
type vandal struct {
	*world
	random *rand.Rand
	sites  []string
	good   map[string]string
	spoilt map[siteFile]string // what each now holds
	gone   map[siteFile]bool
}

func (v *vandal) pick(at, folder string) (siteFile, bool) {
	paths := slices.DeleteFunc(slices.Sorted(maps.Keys(v.good)), func(p string) bool { return !strings.HasPrefix(p, folder) })
	f, intact := siteFile{at, paths[v.random.IntN(len(paths))]}, 0
	for _, s := range v.sites {
		if _, spoilt := v.spoilt[siteFile{s, f.path}]; !spoilt {
			intact++
		}
	}
	_, spoilt := v.spoilt[f]
	return f, !spoilt && intact > 1
}

// harmless reports whether content still means what the file did, as after a flip of a bit that zstd ignores.
func (v *vandal) harmless(path, content string) bool {
	if h, ok := layout.ParseObjectPath(path); ok {
		_, err := layout.Unpack(nil, []byte(content), h)
		return err == nil
	}
	return strings.EqualFold(strings.TrimSpace(content), strings.TrimSpace(v.good[path]))
}

func (v *vandal) set(f siteFile, content string) {
	if !v.harmless(f.path, content) {
		v.write(f.site, f.path, content)
		v.spoilt[f] = content
	}
}

func (v *vandal) strike(at, folder string) {
	f, ok := v.pick(at, folder)
	if !ok {
		return
	}
	content := []byte(v.good[f.path])
	switch v.random.IntN(4) {
	case 0:
		// The last bits of a log's signature are padding.
		content[v.random.IntN(len(content)-4)] ^= 1 << v.random.IntN(8)
		v.set(f, string(content))
	case 1:
		v.set(f, string(content[:v.random.IntN(len(content))]))
	case 2:
		if other, ok := v.pick(at, folder); ok && other != f {
			v.set(f, v.good[other.path])
			v.set(other, v.good[f.path])
		}
	case 3:
		// A replica that lacks a log has only fallen behind.
		if folder != layout.AuditDir || at == config.Here {
			v.remove(at, f.path)
			v.spoilt[f], v.gone[f] = "", true
		}
	}
}

func (v *vandal) strikeIndex() {
	files := v.files(config.Here, "index")
	paths := slices.Sorted(maps.Keys(files))
	path, other := paths[v.random.IntN(len(paths))], paths[v.random.IntN(len(paths))]
	switch content := []byte(files[path]); {
	case len(content) == 0 || v.random.IntN(4) == 0:
		v.remove(config.Here, []string{"index", path}[v.random.IntN(2)])
	case v.random.IntN(3) == 0:
		v.write(config.Here, path, files[other])
		v.write(config.Here, other, files[path])
	case v.random.IntN(2) == 0:
		v.write(config.Here, path, string(content[:v.random.IntN(len(content))]))
	default:
		content[v.random.IntN(len(content))] ^= 1 << v.random.IntN(8)
		v.write(config.Here, path, string(content))
	}
}

func TestEveryFaultIsFoundAndRepairedWhileOneGoodCopyExists(t *testing.T) {
	w := newWorld(t)
	for i, name := range []string{"a", "a", "b"} {
		w.add(name, 2, uint64(i))
	}
	w.replica("sftp", remotetest.SFTP(t))
	w.replica("s3", remotetest.S3(t))
	w.sync()
	v := &vandal{world: w, random: rand.New(rand.NewPCG(6, 200)), sites: []string{config.Here, "sftp", "s3"}, good: w.kept(config.Here)}
	faults := 0
	for round := range 200 {
		v.spoilt, v.gone = map[siteFile]string{}, map[siteFile]bool{}
		folders := []string{layout.ObjectsDir, layout.ObjectsDir, layout.ObjectsDir, layout.NamesDir, layout.NamesDir, layout.AuditDir}
		if v.random.IntN(3) == 0 {
			// With its log and the index gone too, a replica's lost name looks unsent, and is left to sync.
			v.strikeIndex()
			folders = folders[:5]
		}
		for range 1 + v.random.IntN(12) {
			v.strike(v.sites[v.random.IntN(3)], folders[v.random.IntN(len(folders))])
		}
		faults += len(v.spoilt)
		v.judge(round, w.scrub(fixity.Options{All: true}))
	}
	if s := w.status(); s.Health != fixity.Healthy || s.Copies != 3 || faults < 1000 {
		t.Errorf("after %d faults: %+v", faults, s)
	}
	t.Logf("%d faults", faults)
}

func (v *vandal) judge(round int, r *fixity.Report) {
	found := map[siteFile]bool{}
	for _, p := range r.Problems {
		f := siteFile{p.Site, p.File}
		_, spoilt := v.spoilt[f]
		named := strings.HasPrefix(p.File, layout.AuditDir) || len(p.Uses) > 0 && p.Uses[0].Package != repo.Name{}
		if !spoilt || found[f] || !p.Repaired || !named || (p.State.String() == "missing") != v.gone[f] {
			v.Fatalf("round %d: %+v", round, p)
		}
		found[f] = true
	}
	for _, c := range v.sync() {
		if c.Sent.Files > 0 || len(c.Versions) > 0 {
			v.Fatalf("round %d: the scrub left work for sync: %+v", round, c)
		}
	}
	for _, at := range v.sites {
		aside := slices.Collect(maps.Values(v.files(at, layout.DamagedDir)))
		for f, content := range v.spoilt {
			if f.site == at && (!found[f] || !v.gone[f] && !slices.Contains(aside, content)) {
				v.Fatalf("round %d: %v is not found, or not set aside", round, f)
			}
		}
		if !maps.Equal(v.kept(at), v.good) {
			v.Fatalf("round %d: %s is not as it was", round, at)
		}
		v.remove(at, layout.DamagedDir)
	}
}
