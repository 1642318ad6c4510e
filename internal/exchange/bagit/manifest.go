package bagit

import (
	"bytes"
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha3"
	"crypto/sha512"
	"encoding/hex"
	"hash"
	"path"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"example.org/reprise/internal/exchange/parcel"
)

type algorithm struct {
	name string
	new  func() hash.Hash
}

var algorithms = []*algorithm{
	{"sha256", sha256.New}, {"sha512", sha512.New}, {"md5", md5.New}, {"sha1", sha1.New}, {"sha224", sha256.New224}, {"sha384", sha512.New384},
	{"sha3256", func() hash.Hash { return sha3.New256() }}, {"sha3512", func() hash.Hash { return sha3.New512() }},
}

// manifestName returns the algorithm that a file's name gives, if it is that of a manifest.
func manifestName(name string) (algorithm string, tags, ok bool) {
	rest, tags := strings.CutPrefix(name, "tag")
	rest, isManifest := strings.CutPrefix(rest, "manifest-")
	rest, isText := strings.CutSuffix(rest, ".txt")
	return strings.NewReplacer("-", "", "_", "").Replace(strings.ToLower(rest)), tags, isManifest && isText && !strings.Contains(rest, "/")
}

// claim is what one manifest says of one file.
type claim struct {
	manifest *manifest
	sum      []byte
}

type manifest struct {
	name string
	*algorithm
	tags bool
}

func (b *Bag) readManifests(parsed []*parcel.File) {
	var manifests []*manifest
	slices.SortFunc(parsed, func(x, y *parcel.File) int { return strings.Compare(x.Path, y.Path) })
	fetched := b.readFetch()
	for _, f := range parsed {
		name, tags, ok := manifestName(b.name(f))
		i := slices.IndexFunc(algorithms, func(a *algorithm) bool { return a.name == name })
		if ok && i < 0 {
			b.errorf("%s uses an algorithm that is not known, so the bag cannot be verified", b.name(f))
		} else if ok {
			m := &manifest{b.name(f), algorithms[i], tags}
			b.readManifest(m, fetched)
			if !tags {
				manifests, b.Algorithms = append(manifests, m), append(b.Algorithms, name)
			}
		}
	}
	if len(manifests) == 0 {
		b.errorf("it has no payload manifest")
		return
	}
	for _, f := range b.payload {
		b.checkListed(f, manifests)
	}
}

func (b *Bag) checkListed(f *parcel.File, manifests []*manifest) {
	litter := parcel.IsLitter(path.Base(f.Path))
	switch {
	case len(b.claims[f]) == 0 && litter:
		b.errorf("%s is in no manifest; a desktop has probably added it, so remove it", b.name(f))
		return
	case len(b.claims[f]) == 0:
		b.errorf("%s is in no manifest", b.name(f))
		return
	case litter:
		b.warnf("%s is a desktop's own file, which other systems may change or drop", b.name(f))
	}
	for _, m := range manifests {
		if b.decl.strict() && !slices.ContainsFunc(b.claims[f], func(c claim) bool { return c.manifest == m }) {
			b.errorf("%s is not in %s", b.name(f), m.name)
		}
	}
}

// cutField returns the first word of a line, and what follows the white space after it.
func cutField(line string) (word, rest string) {
	line = strings.TrimLeft(line, " \t")
	if i := strings.IndexAny(line, " \t"); i >= 0 {
		return line[:i], strings.TrimLeft(line[i:], " \t")
	}
	return line, ""
}

// readFetch returns the paths that fetch.txt says are elsewhere.
func (b *Bag) readFetch() map[string]bool {
	fetched := map[string]bool{}
	b.tagLines(fetchFile, func(number int, line string) {
		_, rest := cutField(line)
		length, name := cutField(rest)
		if name == "" || length != "-" && strings.Trim(length, "0123456789") != "" {
			b.errorf("%s:%d: it is not `URL LENGTH PATH`", fetchFile, number)
		} else if name, ok := b.cleanPath(fetchFile, number, name, false); ok {
			fetched[name] = true
		}
	})
	return fetched
}

func (b *Bag) readManifest(m *manifest, fetched map[string]bool) {
	size := m.new().Size()
	b.tagLines(m.name, func(number int, line string) {
		digits, name := cutField(line)
		sum, err := hex.DecodeString(digits)
		if err != nil || len(sum) != size || name == "" {
			b.errorf("%s:%d: it is not %d hexadecimal digits and a path", m.name, number, 2*size)
			return
		}
		name, ok := b.cleanPath(m.name, number, name, m.tags)
		if !ok {
			return
		}
		f := b.lookUp(m.name, name)
		if bare := strings.TrimRight(name, " \t"); f == nil && bare != name {
			if f = b.lookUp(m.name, bare); f != nil {
				b.warnf("%s has white space after its paths", m.name)
			}
		}
		switch {
		case f != nil:
			b.addClaim(f, claim{m, sum}, number)
		case fetched[name]:
			b.errorf("%s is still to be fetched, as %s says, and validation fetches nothing", name, fetchFile)
		default:
			b.errorf("%s is in %s, but not in the bag", name, m.name)
		}
	})
}

func (b *Bag) addClaim(f *parcel.File, c claim, number int) {
	i := slices.IndexFunc(b.claims[f], func(old claim) bool { return old.manifest == c.manifest })
	switch {
	case i < 0:
		b.claims[f] = append(b.claims[f], c)
	case !bytes.Equal(b.claims[f][i].sum, c.sum):
		b.errorf("%s:%d: %s is listed again, with another checksum", c.manifest.name, number, b.name(f))
	case b.decl.strict():
		b.errorf("%s:%d: %s is listed again, which version 1.0 forbids", c.manifest.name, number, b.name(f))
	default:
		b.warnf("%s lists %s twice", c.manifest.name, b.name(f))
	}
}

// cleanPath returns a listed path without what tools put before it, and reports whether it may be listed there.
func (b *Bag) cleanPath(list string, number int, name string, tag bool) (string, bool) {
	if rest, ok := strings.CutPrefix(name, "*"); ok && b.parcel.File(b.prefix+name) == nil {
		b.warnf("%s has a * before its paths, as md5sum writes and BagIt does not", list)
		name = rest
	}
	if rest, ok := strings.CutPrefix(name, "./"); ok {
		b.warnf("%s has ./ before its paths", list)
		name = rest
	}
	if strings.HasPrefix(name, payloadDir+`\`) {
		b.warnf(`%s has \ in its paths, where / belongs`, list)
		name = strings.ReplaceAll(name, `\`, "/")
	}
	inPayload := strings.HasPrefix(name, payloadDir+"/")
	switch {
	case strings.HasPrefix(name, "/") || strings.HasPrefix(name, "~") || slices.Contains(strings.Split(name, "/"), ".."):
		b.errorf("%s:%d: the path %.300q leads out of the bag", list, number, name)
	case tag && inPayload:
		b.errorf("%s:%d: %.300q is payload, not a tag file", list, number, name)
	case !tag && !inPayload:
		b.errorf("%s:%d: %.300q is not under %s/", list, number, name, payloadDir)
	default:
		return name, true
	}
	return "", false
}

var (
	decodePath  = strings.NewReplacer("%25", "%", "%0A", "\n", "%0a", "\n", "%0D", "\r", "%0d", "\r")
	decodeLines = strings.NewReplacer("%0A", "\n", "%0D", "\r")
)

// lookUp returns the file that a manifest means by name, or nil.
func (b *Bag) lookUp(list, name string) *parcel.File {
	spellings := []string{name, decodeLines.Replace(name), decodePath.Replace(name)}
	if b.decl.strict() {
		slices.Reverse(spellings)
	}
	for _, spelling := range spellings {
		f := b.parcel.File(b.prefix + spelling)
		if f == nil {
			if f = b.index().normal[norm.NFC.String(spelling)]; f != nil {
				b.warnf("%s spells %s in another Unicode form than the file does", list, b.name(f))
			}
		}
		if f != nil && b.decl.strict() && spelling != spellings[0] {
			b.warnf("%s does not encode the %% in %s, so it is taken literally", list, b.name(f))
		}
		if f != nil {
			return f
		}
	}
	// The drafts leave case open, and such bags come from file systems that ignore it.
	f := b.index().folded[strings.ToLower(norm.NFC.String(name))]
	if f != nil && b.decl.strict() {
		b.errorf("%s is in %s, but the bag has only %s, in another case", name, list, b.name(f))
	} else if f != nil {
		b.warnf("%s lists %s, and the bag has only %s, in another case", list, name, b.name(f))
	}
	return f
}

// nameIndex finds files by other spellings. A spelling that several share finds none.
type nameIndex struct{ normal, folded map[string]*parcel.File }

func (b *Bag) index() *nameIndex {
	if b.byName != nil {
		return b.byName
	}
	b.byName = &nameIndex{map[string]*parcel.File{}, map[string]*parcel.File{}}
	add := func(index map[string]*parcel.File, key string, f *parcel.File) {
		if _, taken := index[key]; taken {
			f = nil
		}
		index[key] = f
	}
	for _, f := range b.parcel.Below(b.prefix) {
		normal := norm.NFC.String(b.name(f))
		add(b.byName.normal, normal, f)
		add(b.byName.folded, strings.ToLower(normal), f)
	}
	return b.byName
}
