package apitoken

import (
	"errors"
	"os"
	"strings"
	"testing"
	"time"

	"example.org/reprise/internal/repo/repotest"
)

func TestRevokingOneTokenLeavesItsTwin(t *testing.T) {
	for name, spell := range map[string]func(token string) string{
		"by its id":       func(token string) string { return strings.ToUpper(idOf(token)) },
		"by a saved file": func(token string) string { return "\ufeff" + token + "\r\n" },
	} {
		i := newIssuer(t)
		lost, twin := issue(t, i, Write, time.Hour), issue(t, i, Write, time.Hour)
		issue(t, i, Read, -time.Hour)
		_, err := i.Revoke(spell(lost))
		repotest.Must(t, err)
		if _, err := i.Verify(twin); err != nil {
			t.Errorf("%s: the twin: %v", name, err)
		}
		// The last letter of a signature has bits to spare.
		for letter := byte('0'); letter <= 'z'; letter++ {
			if _, err := i.Verify(lost[:len(lost)-1] + string(letter)); err == nil {
				t.Errorf("%s: it is still taken", name)
			}
		}
		list, err := i.List()
		if err != nil || len(list) != 2 || list[0].Revoked == list[1].Revoked {
			t.Errorf("%s: %+v, %v", name, list, err)
		}
	}
}

func TestATokenWithoutARecordWorksAndCanBeRevoked(t *testing.T) {
	i := newIssuer(t)
	token := issue(t, i, Read, time.Hour)
	repotest.Must(t, os.RemoveAll(i.records()))
	_, before := i.Verify(token)
	r, err := i.Revoke(token)
	if _, after := i.Verify(token); before != nil || err != nil || after == nil || r.Subject != "ada" {
		t.Errorf("before: %v; revoking %+v: %v; after: %v", before, r, err, after)
	}
}

func TestRevokingWhatIsNoTokenFails(t *testing.T) {
	i := newIssuer(t)
	issue(t, i, Read, time.Hour)
	for _, text := range []string{"", "0123456789ab", "../api", "ada", issue(t, newIssuer(t), Read, time.Hour), issue(t, newIssuer(t), Read, -time.Hour)} {
		if _, err := i.Revoke(text); !errors.Is(err, ErrUnknown) {
			t.Errorf("%q: %v", text, err)
		}
	}
}
