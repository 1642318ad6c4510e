package main

import (
	"cmp"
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
	var scope, subject string
	var revoke bool
	expires := period{config.Span(30 * 24 * time.Hour)}
	cmd := &cobra.Command{
		Use:   "token",
		Short: "Print a token for the archive's service",
		Long: prose(`
			A token is signed with a key that lies in your settings, so run this as the user
			who runs "reprise serve". read sees everything; write also deposits, edits metadata
			and reports copies; admin also controls the service.`),
		Example: examples(`
			reprise token
			reprise token --scope write --subject lab --expires 1y > lab.token
			reprise token --revoke-all`),
		Args: cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			s := apitoken.Scope(strings.ToLower(scope))
			if !s.Valid() {
				return usagef("--scope is read, write or admin, not %q", scope)
			}
			ar, err := a.open()
			if err != nil {
				return err
			}
			issuer := apitoken.For(ar.Dir())
			if revoke {
				if err = issuer.RevokeAll(); err == nil {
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
	cmd.Flags().StringVar(&scope, "scope", string(apitoken.Read), "`read`, write or admin")
	cmd.Flags().StringVar(&subject, "subject", "", "the `NAME` of the person or site that will use it (default your own)")
	cmd.Flags().Var(&expires, "expires", "how long it lasts, such as 12h, 90d or 1y")
	cmd.Flags().BoolVar(&revoke, "revoke-all", false, "print none, and end all earlier tokens")
	return cmd
}
