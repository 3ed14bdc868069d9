package cli

// Answering a wrong command line with one line that says what was expected.

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// explainMistakes replaces cobra's errors, such as "accepts 1 arg(s), received 0", in every command.
func explainMistakes(root *cobra.Command) {
	root.SetFlagErrorFunc(explainFlag)
	root.InitDefaultCompletionCmd()
	explainArguments(root)
	root.InitDefaultHelpCmd()
	if help, _, err := root.Find([]string{"help"}); err == nil {
		help.Args = checkHelpTopic
	}
}

func explainArguments(cmd *cobra.Command) {
	if cmd.HasSubCommands() {
		cmd.Args = refuseUnknownCommand
		cmd.RunE = func(cmd *cobra.Command, _ []string) error { return cmd.Help() }
	} else if check := cmd.Args; check != nil {
		cmd.Args = func(cmd *cobra.Command, args []string) error {
			if check(cmd, args) != nil || beginsEmpty(cmd, args) {
				return wrongArguments(cmd, args)
			}
			return nil
		}
	}
	for _, sub := range cmd.Commands() {
		explainArguments(sub)
	}
}

// beginsEmpty reports whether a first argument that is needed is blank, as when a script's variable was not set.
func beginsEmpty(cmd *cobra.Command, args []string) bool {
	optional := strings.HasPrefix(cmd.Use, cmd.Name()+" [")
	return !optional && len(args) > 0 && strings.TrimSpace(args[0]) == ""
}

// checkHelpTopic refuses a request for help with a command that does not exist.
func checkHelpTopic(help *cobra.Command, args []string) error {
	cmd, rest, err := help.Root().Find(args)
	if err != nil || !cmd.HasSubCommands() {
		return err
	}
	return refuseUnknownCommand(cmd, rest)
}

func wrongArguments(cmd *cobra.Command, args []string) error {
	_, expected, takesAny := strings.Cut(cmd.Use, " ")
	if !takesAny {
		expected = "no argument"
	}
	if len(args) == 0 {
		return fmt.Errorf("%s takes %s", commandName(cmd), expected)
	}
	return fmt.Errorf("%s takes %s, not %.80q", commandName(cmd), expected, strings.Join(args, " "))
}

func refuseUnknownCommand(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		return nil
	}
	cmd.SuggestionsMinimumDistance = 2
	if near := cmd.SuggestionsFor(args[0]); len(near) == 1 {
		return fmt.Errorf("unknown command %.40q; did you mean \"%s %s\"?", args[0], cmd.CommandPath(), near[0])
	}
	var known []string
	for _, sub := range cmd.Commands() {
		if sub.IsAvailableCommand() {
			known = append(known, sub.Name())
		}
	}
	return fmt.Errorf("unknown command %.40q; %s takes one of %s", args[0], commandName(cmd), strings.Join(known, ", "))
}

func explainFlag(cmd *cobra.Command, err error) error {
	if _, unknown := errors.AsType[*pflag.NotExistError](err); unknown {
		return explainUnknownFlag(cmd, err)
	}
	if missing, ok := errors.AsType[*pflag.ValueRequiredError](err); ok {
		return fmt.Errorf("--%s takes %s", missing.GetFlag().Name, expectedValue(missing.GetFlag()))
	}
	bad, ok := errors.AsType[*pflag.InvalidValueError](err)
	if !ok {
		return err
	}
	flag := bad.GetFlag()
	if builtinValue(flag) == "" { // the flag's own parser knows best
		return fmt.Errorf("--%s: %w", flag.Name, bad.Unwrap())
	}
	return fmt.Errorf("--%s takes %s, not %.40q", flag.Name, builtinValue(flag), bad.GetValue())
}

func explainUnknownFlag(cmd *cobra.Command, err error) error {
	if words := cmd.Flags().Args(); cmd.HasSubCommands() && len(words) > 0 {
		return refuseUnknownCommand(cmd, words) // the flag may be right for the command that was meant
	}
	var known []string
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		if !flag.Hidden && flag.Name != "help" {
			known = append(known, "--"+flag.Name)
		}
	})
	return fmt.Errorf("%w; %s takes %s", err, commandName(cmd), strings.Join(known, ", "))
}

// builtinValue describes what one of pflag's own parsers accepts.
func builtinValue(flag *pflag.Flag) string {
	switch flag.Value.Type() {
	case "bool":
		return "true or false"
	case "duration":
		return "a duration such as 30s or 5m"
	case "int":
		return "a whole number"
	case "uint32":
		return "a whole number from 0 to 4294967295"
	}
	return ""
}

func expectedValue(flag *pflag.Flag) string {
	if builtin := builtinValue(flag); builtin != "" {
		return builtin
	}
	_, usage := pflag.UnquoteUsage(flag)
	return "a value: " + usage
}

// commandName is the command as it is typed, without the program's name unless that is all.
func commandName(cmd *cobra.Command) string {
	return `"` + strings.TrimPrefix(cmd.CommandPath(), cmd.Root().Name()+" ") + `"`
}
