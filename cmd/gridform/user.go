package main

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/runtime/server"
)

func userCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "user",
		Short: "Manage users, their passwords and their groups",
		Args:  cobra.NoArgs,
		RunE:  needsSubcommand,
	}
	cmd.AddCommand(createUserCommand(), passwordCommand(), removeUserCommand(), listUsersCommand(), groupsCommand(), rolesCommand())
	return cmd
}

// filesCommand is one that works on the files of a properties realm.
func filesCommand(use, short string, args int) (*cobra.Command, *server.UserFiles) {
	cmd, files := &cobra.Command{Use: use, Short: short, Args: cobra.ExactArgs(args)}, new(server.UserFiles)
	cmd.Flags().StringVarP(&files.Root, "server-root", "s", "server", "find the files under conf/ in this `directory`")
	cmd.Flags().StringVarP(&files.Users, "users-file", "f", "users.properties", "keep passwords in this `file`")
	cmd.Flags().StringVarP(&files.Groups, "groups-file", "w", "groups.properties", "keep groups in this `file`")
	return cmd, files
}

func createUserCommand() *cobra.Command {
	cmd, files := filesCommand("create NAME", "Add a user", 1)
	groups := cmd.Flags().StringSliceP("groups", "g", nil, "put the user in these `groups`")
	cmd.Aliases = []string{"add"}
	return withPassword(cmd, files, func(name, password string) error { return files.Create(name, password, trimmed(*groups)) })
}

func passwordCommand() *cobra.Command {
	cmd, files := filesCommand("password NAME", "Change a user's password", 1)
	return withPassword(cmd, files, func(name, password string) error { return files.SetPassword(name, password) })
}

func removeUserCommand() *cobra.Command {
	cmd, files := filesCommand("remove NAME", "Remove a user", 1)
	cmd.Aliases = []string{"rm"}
	cmd.RunE = func(_ *cobra.Command, args []string) error { return failed(files.Remove(args[0])) }
	return cmd
}

func listUsersCommand() *cobra.Command {
	cmd, files := filesCommand("ls", "List the users", 0)
	groups := cmd.Flags().BoolP("groups", "g", false, "list their groups instead")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		users, err := files.List()
		if *groups {
			printNames(cmd, slices.Concat(slices.Collect(maps.Values(users))...))
		} else {
			printNames(cmd, slices.Collect(maps.Keys(users)))
		}
		return failed(err)
	}
	return cmd
}

func groupsCommand() *cobra.Command {
	cmd, files := filesCommand("groups NAME", "Show a user's groups, or set them", 1)
	groups := cmd.Flags().StringSliceP("groups", "g", nil, "put the user in just these `groups`; '' for none")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if cmd.Flags().Changed("groups") {
			return failed(files.SetGroups(args[0], trimmed(*groups)))
		}
		users, err := files.List()
		own, found := users[args[0]]
		if err == nil && !found {
			err = fmt.Errorf("there is no user %s", configparse.Quote(args[0]))
		}
		printNames(cmd, own)
		return failed(err)
	}
	return cmd
}

func trimmed(names []string) []string {
	for i, name := range names {
		names[i] = strings.TrimSpace(name)
	}
	return names
}

func printNames(cmd *cobra.Command, names []string) {
	slices.Sort(names)
	for _, name := range slices.Compact(names) {
		fmt.Fprintln(cmd.OutOrStdout(), plain(name))
	}
}

// withPassword completes a command that stores one.
func withPassword(cmd *cobra.Command, files *server.UserFiles, store func(name, password string) error) *cobra.Command {
	flags := cmd.Flags()
	// It is not GRIDFORM_PASSWORD, with which an administrator logs in, and which must not become a user's by mistake.
	given := flags.StringP("password", "p", "", "set this `password`; without it, that in GRIDFORM_NEW_PASSWORD, or one typed or piped in")
	flags.StringVarP(&files.Realm, "realm", "r", "", "hash it for the security realm with this `name` (default: the file's, or \"default\")")
	flags.StringSliceVarP(&files.Algorithms, "algorithms", "a", nil, "store only the hashes with these `names`, such as scram-sha-512")
	flags.BoolVar(&files.PlainText, "plain-text", false, "store the password as it is")
	cmd.MarkFlagsMutuallyExclusive("plain-text", "algorithms")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		password, err := newPassword(cmd, "password", *given)
		if err != nil {
			return failed(err)
		}
		return failed(store(args[0], password))
	}
	return cmd
}

// newPassword returns the value of a flag or, if that is not given, one from the environment or standard input.
func newPassword(cmd *cobra.Command, flag, given string) (string, error) {
	if cmd.Flags().Changed(flag) {
		return given, nil
	} else if password := os.Getenv("GRIDFORM_NEW_PASSWORD"); password != "" {
		return password, nil
	}
	in := int(os.Stdin.Fd())
	if !term.IsTerminal(in) {
		line := bufio.NewScanner(os.Stdin)
		if !line.Scan() {
			return "", cmp.Or(line.Err(), fmt.Errorf("there is no password: give --%s, set GRIDFORM_NEW_PASSWORD, or pipe it in", flag))
		}
		return line.Text(), nil
	}
	// In raw mode an interrupt is read as a key, so the terminal is always put back.
	before, err := term.MakeRaw(in)
	if err != nil {
		return "", err
	}
	terminal := term.NewTerminal(struct {
		io.Reader
		io.Writer
	}{os.Stdin, cmd.ErrOrStderr()}, "")
	var again string
	password, err := terminal.ReadPassword("New password: ")
	if err == nil {
		again, err = terminal.ReadPassword("Again: ")
	}
	if err != nil || again != password {
		err = errors.New("the same password was not typed twice")
	}
	return password, errors.Join(err, term.Restore(in, before))
}
