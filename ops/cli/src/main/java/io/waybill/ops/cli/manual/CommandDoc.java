package io.waybill.ops.cli.manual;

import io.waybill.ops.cli.Lab;
import io.waybill.ops.cli.Main;
import io.waybill.ops.cli.session.HelpText;
import java.util.List;
import java.util.stream.Stream;
import picocli.CommandLine;
import picocli.CommandLine.Model.ArgSpec;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Model.OptionSpec;

/** The documentation of one command and its subcommands, in plain text. */
record CommandDoc(
        String name,
        String usage,
        String description,
        List<Argument> arguments,
        List<String> examples,
        List<CommandDoc> members) {
    record Argument(String form, String meaning) {}

    /** Describes the top command, which alone lists the options that every command takes. */
    static CommandDoc ofWaybill() {
        return of(Main.model().getCommandSpec());
    }

    Stream<CommandDoc> withMembers() {
        return Stream.concat(Stream.of(this), members.stream().flatMap(CommandDoc::withMembers));
    }

    private static CommandDoc of(CommandSpec command) {
        List<ArgSpec> own = Stream.<ArgSpec>concat(command.positionalParameters().stream(), command.options().stream())
                .filter(argument -> !argument.hidden() && !argument.inherited())
                .toList();
        List<CommandDoc> members = command.subcommands().values().stream()
                .map(CommandLine::getCommandSpec)
                .distinct()
                .filter(member -> !member.usageMessage().hidden() && !(member.userObject() instanceof Lab.Absent))
                .map(CommandDoc::of)
                .toList();
        Stream<String> words = Stream.of(
                        Stream.of(command.qualifiedName()),
                        own.stream()
                                .filter(argument -> argument.isPositional() || isRequired(argument))
                                .map(CommandDoc::formOf),
                        Stream.of("[OPTION]...")
                                .filter(any -> own.stream()
                                        .anyMatch(argument -> argument.isOption() && !isRequired(argument))),
                        Stream.of("COMMAND").filter(any -> !members.isEmpty()))
                .flatMap(part -> part);
        return new CommandDoc(
                command.qualifiedName(),
                String.join(" ", words.toList()),
                text(command.usageMessage().description()),
                own.stream()
                        .filter(argument -> argument.isOption() || argument.description().length > 0)
                        .map(argument -> new Argument(formOf(argument), text(argument.description())))
                        .toList(),
                Stream.of(command.usageMessage().footer())
                        .filter(line -> !line.equals(HelpText.EXAMPLE))
                        .map(line -> line.formatted().strip())
                        .toList(),
                members);
    }

    /** An argument in a group may be required only once that group is chosen. */
    private static boolean isRequired(ArgSpec argument) {
        return argument.required() && argument.group() == null;
    }

    private static String formOf(ArgSpec argument) {
        String label = argument.paramLabel() + (argument.isMultiValue() ? "..." : "");
        if (argument instanceof OptionSpec option) {
            return String.join(", ", option.names()) + (option.arity().max() == 0 ? "" : " " + label);
        }
        return argument.required() ? label : "[" + label + "]";
    }

    private static String text(String[] lines) {
        return String.join(" ", lines).formatted().replaceAll("\\s+", " ").strip();
    }
}
