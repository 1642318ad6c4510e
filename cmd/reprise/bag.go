package main

import (
	"context"
	"strings"
	"sync/atomic"

	"github.com/spf13/cobra"

	"example.org/reprise/internal/exchange/bagit"
	"example.org/reprise/internal/host/xdg"
)

func (a *app) bag() *cobra.Command {
	var maxSize byteSize
	validate := &cobra.Command{
		Use:   "validate PATH",
		Short: "Check a bag's structure and every checksum",
		Long: prose(`
			Validate checks a bag in BagIt 0.93 to 1.0. PATH is a folder, a tar file or a zip
			file. Nothing is downloaded. It exits with 0 if the bag is valid, even with
			warnings, and with 3 if it is not.`),
		Example: examples(`reprise bag validate deposit.zip`),
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return a.validateBag(cmd.Context(), xdg.ExpandHome(args[0]), int64(maxSize))
		},
	}
	maxSizeFlag(validate, &maxSize)
	cmd := &cobra.Command{Use: "bag", Short: "Work with BagIt bags", Args: cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error { return usagef("give a command: validate") }}
	cmd.AddCommand(a.jsonFlag(validate))
	return cmd
}

func (a *app) validateBag(ctx context.Context, path string, maxSize int64) error {
	var done atomic.Int64
	stop := progress("checking", 0, done.Load)
	r, err := bagit.ValidatePath(ctx, path, maxSize, func(n int64) { done.Add(n) })
	stop()
	if err != nil {
		return err
	}
	if a.json {
		err = printJSON(a.out, r)
	} else {
		a.printBag(path, r)
	}
	if err == nil && !r.Valid {
		return status(exitFound)
	}
	return err
}

func (a *app) printBag(path string, r *bagit.Report) {
	for _, text := range r.Warnings {
		a.out.linef("warning: %s", oneLine(text))
	}
	for _, text := range r.Errors {
		a.out.linef("error: %s", oneLine(text))
	}
	if r.Omitted > 0 {
		a.out.linef("and %d more", r.Omitted)
	}
	if r.Valid {
		a.out.linef("%s is valid: BagIt %s, %s, checked with %s.", path, r.Version, r.Payload.AsFiles(), strings.Join(r.Algorithms, " and "))
	} else {
		a.out.linef("%s is invalid.", path)
	}
}
