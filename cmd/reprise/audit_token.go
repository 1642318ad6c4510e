package main

import (
	"bytes"
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"example.org/reprise/internal/exchange/parcel"
	"example.org/reprise/internal/host/xdg"
	"example.org/reprise/internal/preserve/audit"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/layout"
	"example.org/reprise/internal/text/textfile"
)

func (a *app) auditToken() *cobra.Command {
	var path string
	var origin bool
	cmd := &cobra.Command{
		Use:     "token NAME",
		Short:   "Write an audit token, which proves that a version is in the log",
		Example: examples(`reprise audit token higgs -o higgs.token`),
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return a.writeToken(cmd.Context(), args[0], path, origin)
		},
	}
	cmd.Flags().StringVarP(&path, "output", "o", "-", "write the token to this `file`")
	cmd.Flags().BoolVar(&origin, "origin", false, "write the token that came with the package when it was imported")
	return cmd
}

func (a *app) writeToken(ctx context.Context, name, path string, origin bool) error {
	ar, err := a.open()
	if err != nil {
		return err
	}
	v, err := ar.Find(name)
	if err != nil {
		return err
	}
	find := audit.OwnToken
	if origin {
		find = audit.OriginToken
	}
	token, err := find(ctx, ar, v)
	if err != nil {
		return err
	}
	if token == nil {
		return fmt.Errorf("%s was not imported with a token", v.Name)
	}
	return parcel.Target{Path: xdg.ExpandHome(path)}.WriteFile(0o666, parcel.CopyOf(bytes.NewReader(token)))
}

// proven is the result of `audit verify`.
type proven struct {
	Name   repo.Name `json:"name"`
	ID     repo.Hash `json:"id"`
	Logged time.Time `json:"logged"`
	Log    string    `json:"log"`
	Key    string    `json:"key"`
	Own    bool      `json:"own"`
}

func provenOf(p audit.Proven) proven { return proven{p.Name, p.ID, p.At, p.Log, p.Key, p.Own} }

func (a *app) auditVerify() *cobra.Command {
	var key string
	cmd := &cobra.Command{
		Use:   "verify FILE",
		Short: "Verify an audit token, without the archive or a network",
		Long: prose(`
			Anyone can make a key, so a token proves something only if you know whose key
			signed it. Its owner prints it with "reprise audit key"; give that to --key.`),
		Example: examples(`reprise audit verify higgs.token --key "$(cat curator.key)"`),
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if key = strings.TrimSpace(strings.TrimPrefix(key, "\ufeff")); key == "" && cmd.Flags().Changed("key") {
				return usagef("--key is empty")
			}
			return a.verifyToken(args[0], key)
		},
	}
	cmd.Flags().StringVar(&key, "key", "", "require that this public `key` signed the token")
	return a.jsonFlag(cmd)
}

func (a *app) verifyToken(path, key string) error {
	text, err := textfile.Read(xdg.ExpandHome(path), layout.MaxTokenSize)
	if err != nil {
		return err
	}
	token, err := audit.ParseToken(text)
	if err != nil {
		return fmt.Errorf("%s is not a token: %w", path, err)
	}
	p, err := token.Verify()
	if err == nil && key != "" && p.Key != key {
		err = fmt.Errorf("it is signed by %s, not by the key that was given", p.Key)
	}
	if err != nil {
		notify(fmt.Sprintf("%s proves nothing: %v", path, err))
		return status(exitFound)
	}
	if key == "" && !p.Own {
		notify("whose key that is has not been checked: ask its owner for `reprise audit key`, and give that to --key")
	}
	if a.json {
		return printJSON(a.out, provenOf(p))
	}
	a.out.linef("The token is valid.")
	a.out.table("", [][]string{{"Name", p.Name.String()}, {"Package", p.ID.String()}, {"Logged", date(p.At)}, {"Signed by", signer(p.Key, p.Own)}})
	return nil
}

func (a *app) auditKey() *cobra.Command {
	return &cobra.Command{
		Use:     "key",
		Short:   "Print the public key with which others verify your audit tokens",
		Example: examples(`reprise audit key > curator.key`),
		Args:    cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			key, err := audit.OwnKey()
			if err == nil {
				a.out.linef("%s", key.Public)
			}
			return err
		},
	}
}
