package main

import (
	"context"

	"github.com/spf13/cobra"

	"example.org/reprise/internal/preserve/config"
	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/preserve/replica"
)

func (a *app) replica() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "replica",
		Short: "Add, list and remove copies of the archive",
		Long: prose(`
			A replica is a second, complete archive that holds copies of your packages. It can
			be a folder, or an sftp:// or s3:// URL. After you add one, "reprise sync" fills it.`),
		Example: examples(`
			reprise replica add usb /media/usb/archive
			reprise replica add lab sftp://store.example.org/srv/archive
			reprise replica ls`),
		Args: cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error { return usagef("give one of the commands add, ls or rm") },
	}
	cmd.AddCommand(a.jsonFlag(&cobra.Command{
		Use:     "add SITE URL",
		Short:   "Use a folder, or an sftp:// or s3:// URL, as a replica",
		Example: examples(`reprise replica add cloud s3://bucket/archive`),
		Args:    cobra.ExactArgs(2),
		RunE:    func(cmd *cobra.Command, args []string) error { return a.addReplica(cmd.Context(), args[0], args[1]) },
	}), a.jsonFlag(&cobra.Command{
		Use:     "ls",
		Aliases: []string{"list"},
		Short:   "List the replicas",
		Example: examples(`reprise replica ls`),
		Args:    cobra.NoArgs,
		RunE:    func(*cobra.Command, []string) error { return a.withSet(a.listReplicas) },
	}), a.jsonFlag(&cobra.Command{
		Use:     "rm SITE",
		Aliases: []string{"remove"},
		Short:   "Stop using a replica, and leave its files as they are",
		Example: examples(`reprise replica rm usb`),
		Args:    cobra.ExactArgs(1),
		RunE:    func(_ *cobra.Command, args []string) error { return a.removeReplica(args[0]) },
	}))
	return cmd
}

func (a *app) addReplica(ctx context.Context, name, place string) error {
	url, err := replica.Locate(place)
	if err != nil {
		return err
	}
	ar, err := a.openToWrite()
	if err != nil {
		return err
	}
	r := config.Replica{Name: name, URL: url}
	if err := replica.Add(ctx, ar, r); err != nil {
		return err
	}
	if a.json {
		return printJSON(a.out, r)
	}
	a.out.linef("%s is the replica %s. Next: reprise sync%s", url, name, a.archiveArgument())
	return nil
}

func (a *app) listReplicas(set *copies.Set) error {
	if a.json {
		return printJSON(a.out, set.Config.Replicas)
	}
	if len(set.Replicas) == 0 {
		notify("there are no replicas; `reprise replica add SITE URL` adds one")
		return nil
	}
	rows := [][]string{{"SITE", "URL"}}
	for _, r := range set.Replicas {
		rows = append(rows, []string{r.Name, r.URL})
	}
	a.out.table("", rows)
	return nil
}

func (a *app) removeReplica(name string) error {
	ar, err := a.open()
	if err != nil {
		return err
	}
	r, err := replica.Remove(ar, name)
	switch {
	case err != nil:
		return err
	case a.json:
		return printJSON(a.out, r)
	}
	a.out.linef("%s is no longer a replica. Its files are still at %s.", r.Name, r.URL)
	return nil
}
