package main

import (
	"cmp"
	"fmt"
	"os"
	"os/user"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"example.org/reprise/internal/preserve/config"
	"example.org/reprise/internal/service/apitoken"
)

func userName() string {
	if u, err := user.Current(); err == nil {
		return u.Username
	}
	return cmp.Or(os.Getenv("USER"), "unknown")
}

func (a *app) token() *cobra.Command {
	var scope, subject, revoke string
	var list, revokeAll bool
	expires := period{config.Span(30 * 24 * time.Hour)}
	cmd := &cobra.Command{
		Use:   "token",
		Short: "Make, list or revoke access tokens for the service",
		Long: prose(`
			Token prints a new access token for "reprise serve". Run it as the user who runs the
			service, because the token is signed with a key in that user's settings.

			A token with the scope read can see everything. The scope write also allows
			deposits, edits of metadata and reports of copies. The scope admin also controls the
			service.`),
		Example: examples(`
			reprise token
			reprise token --scope write --subject lab --expires 1y > lab.token
			reprise token --list
			reprise token --revoke 3f9a1c07be52`),
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			s := apitoken.Scope(strings.ToLower(scope))
			if !s.Valid() {
				return usagef("--scope is read, write or admin, not %q", scope)
			}
			if a.json && !list {
				return usagef("--json goes with --list")
			}
			ar, err := a.open()
			if err != nil {
				return err
			}
			issuer := apitoken.For(ar.Dir())
			switch {
			case list:
				return a.listTokens(issuer)
			case cmd.Flags().Changed("revoke"):
				return revokeToken(issuer, revoke)
			case revokeAll:
				err = issuer.RevokeAll()
				if err == nil {
					notify("no token that was made for " + ar.Dir() + " so far is accepted any more")
				}
				return err
			}
			token, err := issuer.Issue(cmp.Or(subject, userName()), s, time.Now().Add(expires.duration()))
			if err == nil {
				a.out.linef("%s", token)
			}
			return err
		},
	}
	cmd.Flags().StringVar(&scope, "scope", string(apitoken.Read), "give the token this `SCOPE`: read, write or admin")
	cmd.Flags().StringVar(&subject, "subject", "", "make the token for the person or site called `NAME` (default your own)")
	cmd.Flags().Var(&expires, "expires", "make the token last this long, such as 12h, 90d or 1y")
	cmd.Flags().BoolVar(&list, "list", false, "list the tokens that have not expired, instead of making one")
	cmd.Flags().StringVar(&revoke, "revoke", "", "revoke the token with this `ID`, instead of making one; the token itself works as an ID")
	cmd.Flags().BoolVar(&revokeAll, "revoke-all", false, "revoke all tokens, instead of making one")
	cmd.MarkFlagsMutuallyExclusive("list", "revoke", "revoke-all")
	return a.jsonFlag(cmd)
}

func (a *app) listTokens(issuer apitoken.Issuer) error {
	records, err := issuer.List()
	if err != nil {
		return err
	}
	if a.json {
		return printJSON(a.out, records)
	}
	rows := [][]string{{"ID", "SUBJECT", "SCOPE", "ISSUED", "EXPIRES"}}
	for _, r := range records {
		end := date(r.Expires)
		if r.Revoked {
			end = "revoked"
		}
		rows = append(rows, []string{r.ID, oneLine(r.Subject), string(r.Scope), date(r.Issued), end})
	}
	a.out.table("", rows)
	return nil
}

func revokeToken(issuer apitoken.Issuer, which string) error {
	r, err := issuer.Revoke(which)
	if err == nil {
		notify(fmt.Sprintf("the %s token %s of %s is not accepted any more", r.Scope, r.ID, oneLine(r.Subject)))
	}
	return err
}
