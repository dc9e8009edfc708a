package io.waybill.ops.cli.manual;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.stream.Collectors.joining;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/** Writes {@code docs/commands.md}. */
public final class CommandReference {
    private static final String HEAD = """
            # Commands

            <!-- Generated from the commands. To change it, see "Checks" in contributing.md. -->

            `waybill COMMAND --help` and `man waybill-COMMAND` say the same. [Settings](settings.md#values) has the forms of
            durations, sizes, rates and times, and [Errors](errors.md) has the exit codes. A command that keeps running prints a line
            that starts with `ready` when it serves.

            """;

    private CommandReference() {}

    public static void main(String[] arguments) throws IOException {
        Files.writeString(Path.of(arguments[0]), text(), UTF_8);
    }

    static String text() {
        CommandDoc waybill = CommandDoc.ofWaybill();
        StringBuilder page = new StringBuilder(HEAD);
        page.append(waybill.members().stream()
                .map(command -> "[%s](#%s)"
                        .formatted(
                                command.name().substring("waybill ".length()),
                                command.name().replace(' ', '-')))
                .collect(joining(
                        " · ",
                        "",
                        "\n\nEvery command takes these options, except `--version`, which stands alone:\n")));
        appendArguments(page, waybill);
        for (CommandDoc command : waybill.members()) {
            command.withMembers().forEach(entry -> append(page, entry, entry.equals(command) ? "##" : "###"));
        }
        return page.toString();
    }

    private static void append(StringBuilder page, CommandDoc entry, String level) {
        page.append("\n%s %s\n\n%s\n".formatted(level, entry.name(), escaped(entry.description())));
        if (entry.members().isEmpty()) {
            page.append("\n```sh\n# %s\n%s\n```\n".formatted(entry.usage(), String.join("\n", entry.examples())));
        }
        appendArguments(page, entry);
    }

    private static void appendArguments(StringBuilder page, CommandDoc entry) {
        if (!entry.arguments().isEmpty()) {
            page.append("\n| Argument | Meaning |\n|---|---|\n");
            entry.arguments()
                    .forEach(argument -> page.append("| `%s` | %s |\n"
                            .formatted(argument.form().replace("|", "\\|"), escaped(argument.meaning()))));
        }
    }

    private static String escaped(String text) {
        return text.replaceAll("[\\\\|*<`\\[]", "\\\\$0");
    }
}
