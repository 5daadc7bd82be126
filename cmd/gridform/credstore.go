package main

import (
	"cmp"
	"errors"
	"os"

	"github.com/spf13/cobra"

	"github.com/gridform/gridform/runtime/server"
)

func credentialsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "credentials",
		Short: "Manage the passwords in a credential store",
		Args:  cobra.NoArgs,
		RunE:  needsSubcommand,
	}
	var given string
	add := storeCommand("add ALIAS", "Store a password, or replace one", 1, func(cmd *cobra.Command, store server.CredentialStore, args []string) error {
		credential, err := newPassword(cmd, "credential", given)
		if err != nil {
			return err
		}
		return store.Add(args[0], credential)
	})
	add.Flags().StringVarP(&given, "credential", "c", "", "store this `password`; without it, that in GRIDFORM_NEW_PASSWORD, or one typed or piped in")
	list := storeCommand("ls", "List the aliases", 0, func(cmd *cobra.Command, store server.CredentialStore, _ []string) error {
		aliases, err := store.Aliases()
		printNames(cmd, aliases)
		return err
	})
	remove := storeCommand("remove ALIAS", "Remove a password", 1, func(_ *cobra.Command, store server.CredentialStore, args []string) error {
		return store.Remove(args[0])
	})
	remove.Aliases = []string{"rm"}
	cmd.AddCommand(add, list, remove)
	return cmd
}

// storeCommand is one that works on the file of a credential store.
func storeCommand(use, short string, args int, run func(*cobra.Command, server.CredentialStore, []string) error) *cobra.Command {
	var store server.CredentialStore
	cmd := &cobra.Command{Use: use, Short: short, Args: cobra.ExactArgs(args), RunE: func(cmd *cobra.Command, args []string) error {
		if store.Password = cmp.Or(store.Password, os.Getenv("GRIDFORM_STORE_PASSWORD")); store.Password == "" {
			return errors.New("the store needs its password: give --password, or set GRIDFORM_STORE_PASSWORD")
		}
		return failed(run(cmd, store, args))
	}}
	cmd.Flags().StringVarP(&store.Root, "server-root", "s", "server", "find the store under conf/ in this `directory`")
	cmd.Flags().StringVar(&store.Path, "path", "credentials.pfx", "keep the passwords in this `file`")
	cmd.Flags().StringVarP(&store.Password, "password", "p", "", "open the store with this `password`, or that in GRIDFORM_STORE_PASSWORD")
	return cmd
}
