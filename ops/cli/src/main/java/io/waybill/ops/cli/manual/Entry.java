package io.waybill.ops.cli.manual;

import io.waybill.ops.cli.Lab;
import io.waybill.ops.cli.Main;
import io.waybill.ops.cli.session.Help;
import java.util.List;
import java.util.stream.Stream;
import picocli.CommandLine;
import picocli.CommandLine.Model.ArgSpec;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Model.OptionSpec;

/** What is said of one command, in plain text. */
record Entry(
        String name,
        String usage,
        String description,
        List<Argument> arguments,
        List<String> examples,
        List<Entry> members) {
    record Argument(String form, String meaning) {}

    /** The options that every command takes are the arguments of this one alone. */
    static Entry ofWaybill() {
        return of(Main.model().getCommandSpec());
    }

    /** This one and all below it. */
    Stream<Entry> withMembers() {
        return Stream.concat(Stream.of(this), members.stream().flatMap(Entry::withMembers));
    }

    private static Entry of(CommandSpec command) {
        List<ArgSpec> own = Stream.<ArgSpec>concat(command.positionalParameters().stream(), command.options().stream())
                .filter(argument -> !argument.hidden() && !argument.inherited())
                .toList();
        List<Entry> members = command.subcommands().values().stream()
                .map(CommandLine::getCommandSpec)
                .distinct()
                .filter(member -> !member.usageMessage().hidden() && !(member.userObject() instanceof Lab.Absent))
                .map(Entry::of)
                .toList();
        Stream<String> words = Stream.of(
                        Stream.of(command.qualifiedName()),
                        own.stream()
                                .filter(argument -> argument.isPositional() || isRequired(argument))
                                .map(Entry::formOf),
                        Stream.of("[OPTION]...")
                                .filter(any -> own.stream()
                                        .anyMatch(argument -> argument.isOption() && !isRequired(argument))),
                        Stream.of("COMMAND").filter(any -> !members.isEmpty()))
                .flatMap(part -> part);
        return new Entry(
                command.qualifiedName(),
                String.join(" ", words.toList()),
                text(command.usageMessage().description()),
                own.stream()
                        .filter(argument -> argument.isOption() || argument.description().length > 0)
                        .map(argument -> new Argument(formOf(argument), text(argument.description())))
                        .toList(),
                Stream.of(command.usageMessage().footer())
                        .filter(line -> !line.equals(Help.EXAMPLE))
                        .map(line -> line.formatted().strip())
                        .toList(),
                members);
    }

    /** One of a group may be required only once that group is chosen. */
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
