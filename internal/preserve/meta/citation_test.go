package meta

import (
	"reflect"
	"slices"
	"strings"
	"testing"
)

func TestEveryWayOfTypingGivesTheSameCitation(t *testing.T) {
	want := Citation{Title: "A fit", Creators: []string{"Lovelace, Ada", "Émile"}, Licence: "MIT", DOI: "10.1234/a<b"}
	for _, f := range []Fields{
		want.Fields(),
		{"title": " A\n fit ", "author": "Lovelace, Ada\n\nÉmile;", "license": "MIT", "doi": "https://dx.doi.org/10.1234/a%3Cb", "owner": "cms"},
		{"dc.title": "A fit", "creator": "Lovelace, Ada ;Émile", "dc.rights": "MIT", "external-identifier": "box 7\nDOI: 10.1234/a<b"},
	} {
		if got := f.Citation(); !reflect.DeepEqual(got, want) {
			t.Errorf("%q gives %+v", f, got)
		}
	}
}

func TestOnlyAProperDOIOrLicenceIsALink(t *testing.T) {
	for want, c := range map[string]Citation{
		"https://doi.org/10.1234/a%3Cb%23c https://spdx.org/licenses/CC-BY-4.0": {DOI: "10.1234/a<b#c", Licence: "cc by 4.0"},
		" https://example.org/terms": {DOI: "pending", Licence: "https://example.org/terms"},
		" ":                          {DOI: "javascript:alert(1)//10.1234/x", Licence: "javascript:alert(1)"},
	} {
		if got := c.DOILink() + " " + c.LicenceLink(); got != want {
			t.Errorf("%+v gives %q", c, got)
		}
	}
}

func TestFillKeepsWhatIsThereAndTheLimits(t *testing.T) {
	f := Fields{"title": "mine"}
	dropped := f.Fill(Fields{"title": "theirs", KeyFrom(" Contact Name (2)"): "Ada", "long": strings.Repeat("x", MaxBytes), KeyFrom("題名"): "x"})
	if !reflect.DeepEqual(f, Fields{"title": "mine", "contact-name-2": "Ada"}) || !slices.Equal(dropped, []string{"", "long"}) {
		t.Errorf("it has %.50q, without %q", f, dropped)
	}
}

func TestAnAssignmentSetsAndAnEmptyOneRemoves(t *testing.T) {
	given, err := ParseAssignments([]string{"Title=a=b", "embargo="})
	if got := given.Over(Fields{"embargo": "2030", "owner": "cms"}); err != nil || !reflect.DeepEqual(got, Fields{"title": "a=b", "owner": "cms"}) {
		t.Errorf("got %q: %v", got, err)
	}
	if _, err := ParseAssignments([]string{"title=Higgs", "search"}); err == nil {
		t.Error("a word without a key is taken")
	}
}
