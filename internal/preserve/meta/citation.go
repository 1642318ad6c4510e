package meta

import (
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"sync"
)

// Citation is the metadata by which a package is cited. It travels with exports, and the other fields stay in the archive.
type Citation struct {
	Title    string   `json:"title,omitempty"`
	Creators []string `json:"creators,omitempty"`
	Licence  string   `json:"licence,omitempty"`
	DOI      string   `json:"doi,omitempty"` // such as 10.1234/abcd, unless it was typed wrong
}

// The keys of a citation. Each list starts with the one that is written, and goes on with what people and repositories also use.
var (
	titleKeys   = []string{"title", "dc.title", "dc-title"}
	creatorKeys = []string{"creators", "creator", "authors", "author", "dc.creator", "dc-creator"}
	licenceKeys = []string{"licence", "license", "dc.rights", "dc-rights"}
	doiKeys     = []string{"doi"}
)

func (f Fields) first(keys []string) string {
	for _, key := range keys {
		if value := strings.TrimSpace(f[key]); value != "" {
			return value
		}
	}
	return ""
}

func oneLine(text string) string { return strings.Join(strings.Fields(text), " ") }

// Citation picks the citation out of f. Creators are parted by semicolons or lines, since a name may hold a comma.
func (f Fields) Citation() Citation {
	c := Citation{Title: oneLine(f.first(titleKeys)), Licence: oneLine(f.first(licenceKeys)), DOI: oneLine(f.first(doiKeys))}
	for name := range strings.FieldsFuncSeq(f.first(creatorKeys), func(r rune) bool { return r == ';' || r == '\n' }) {
		if name = oneLine(name); name != "" {
			c.Creators = append(c.Creators, name)
		}
	}
	identifiers := []string{c.DOI}
	if c.DOI == "" {
		identifiers = strings.Split(f["external-identifier"], "\n") // of a bag
	}
	if i := slices.IndexFunc(identifiers, func(id string) bool { return ParseDOI(id) != "" }); i >= 0 {
		c.DOI = ParseDOI(identifiers[i])
	}
	return c
}

// Fields returns the fields that give c.
func (c Citation) Fields() Fields {
	f := Fields{titleKeys[0]: c.Title, creatorKeys[0]: strings.Join(c.Creators, "; "), licenceKeys[0]: c.Licence, doiKeys[0]: c.DOI}
	maps.DeleteFunc(f, func(_, value string) bool { return value == "" })
	return f
}

// IsZero reports whether c says nothing.
func (c Citation) IsZero() bool { return len(c.Fields()) == 0 }

var doiText = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^(?i:doi:? ?|((?:https?://)?(?:dx\.|www\.)?doi\.org/))?(10\.\d{4,9}(?:\.\d+)*(?:/|%2[fF])\S+)$`)
})

// ParseDOI returns the DOI in text, which may be a link or start with "doi:", or nothing.
func ParseDOI(text string) string {
	m := doiText().FindStringSubmatch(strings.TrimSpace(text))
	if m == nil {
		return ""
	}
	if unescaped, err := url.PathUnescape(m[2]); err == nil && m[1] != "" {
		return unescaped
	}
	return m[2]
}

// DOILink returns the address at which the DOI resolves, or nothing if there is no proper one.
func (c Citation) DOILink() string {
	if !strings.HasPrefix(c.DOI, "10.") || ParseDOI(c.DOI) == "" {
		return ""
	}
	return (&url.URL{Scheme: "https", Host: "doi.org", Path: "/" + c.DOI}).String()
}

// spdxIDs are the licences that are usual for research, as SPDX spells them.
var spdxIDs = []string{"0BSD", "AGPL-3.0-only", "AGPL-3.0-or-later", "Apache-2.0", "Artistic-2.0", "BSD-2-Clause", "BSD-3-Clause", "BSL-1.0",
	"CC-BY-3.0", "CC-BY-4.0", "CC-BY-NC-4.0", "CC-BY-NC-ND-4.0", "CC-BY-NC-SA-4.0", "CC-BY-ND-4.0", "CC-BY-SA-3.0", "CC-BY-SA-4.0", "CC0-1.0",
	"CECILL-2.1", "EPL-2.0", "EUPL-1.2", "GPL-2.0", "GPL-2.0-only", "GPL-2.0-or-later", "GPL-3.0", "GPL-3.0-only", "GPL-3.0-or-later", "ISC",
	"LGPL-2.1-only", "LGPL-2.1-or-later", "LGPL-3.0-only", "LGPL-3.0-or-later", "MIT", "MPL-2.0", "ODbL-1.0", "ODC-By-1.0", "PDDL-1.0", "Unlicense", "Zlib"}

// SPDX returns the SPDX identifier of the licence, however that is spaced and cased, or nothing if it is not a usual one.
func (c Citation) SPDX() string {
	typed := strings.ReplaceAll(strings.TrimPrefix(c.Licence, spdxSite), " ", "-")
	if i := slices.IndexFunc(spdxIDs, func(id string) bool { return strings.EqualFold(id, typed) }); i >= 0 {
		return spdxIDs[i]
	}
	return ""
}

const spdxSite = "https://spdx.org/licenses/"

// LicenceLink returns the address of the licence's text, or nothing.
func (c Citation) LicenceLink() string {
	if id := c.SPDX(); id != "" {
		return spdxSite + id
	}
	if u, err := url.Parse(c.Licence); err == nil && (u.Scheme == "https" || u.Scheme == "http") && u.Host != "" && !strings.Contains(c.Licence, " ") {
		return u.String()
	}
	return ""
}
