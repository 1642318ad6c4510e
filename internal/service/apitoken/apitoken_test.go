package apitoken

import (
	"errors"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"example.org/reprise/internal/repo/repotest"
)

func newIssuer(t testing.TB) Issuer { return Issuer{t.TempDir() + "/state/api.key"} }

func issue(t testing.TB, i Issuer, scope Scope, lasts time.Duration) string {
	token, err := i.Issue("ada", scope, time.Now().Add(lasts))
	repotest.Must(t, err)
	return token
}

func TestEachScopeCoversThoseBelowIt(t *testing.T) {
	if !Admin.Covers(Write) || !Write.Covers(Write) || Write.Covers(Admin) || Read.Covers(Write) || Scope("root").Covers(Read) {
		t.Error("it does not")
	}
}

func TestOnlyALiveTokenOfThisArchiveIsTaken(t *testing.T) {
	i := newIssuer(t)
	good := issue(t, i, Write, time.Hour)
	c, err := i.Verify(good)
	if err != nil || c.Subject != "ada" || c.Scope != Write {
		t.Fatal(c, err)
	}
	unsigned, _ := jwt.NewWithClaims(jwt.SigningMethodNone, c).SignedString(jwt.UnsafeAllowNoneSignatureType)
	for token, complaint := range map[string]string{
		issue(t, i, Read, -time.Hour):           "expired at",
		issue(t, i, "root", time.Hour):          "not one of this archive's",
		issue(t, newIssuer(t), Read, time.Hour): "not one of this archive's",
		unsigned:                                "not one of this archive's",
	} {
		if _, err := i.Verify(token); err == nil || !strings.Contains(err.Error(), complaint) {
			t.Errorf("got %v, want %q", err, complaint)
		}
	}
	repotest.Must(t, i.RevokeAll())
	issue(t, i, Read, time.Hour)
	if _, err := i.Verify(good); err == nil {
		t.Error("a revoked token is taken")
	}
}

func TestTheKeyIsPrivateAndADamagedOneSignsNothing(t *testing.T) {
	i := newIssuer(t)
	issue(t, i, Read, time.Hour)
	if info, err := os.Stat(i.path); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("the key is %v: %v", info, err)
	}
	repotest.Must(t, os.Truncate(i.path, 0))
	if _, err := i.Issue("ada", Read, time.Now()); !errors.Is(err, ErrDamagedKey) {
		t.Errorf("got %v", err)
	}
}
