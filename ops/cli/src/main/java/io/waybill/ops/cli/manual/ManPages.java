package io.waybill.ops.cli.manual;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.ops.node.Release;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Locale;

/** Writes {@code waybill(1)}, and a page for each command below it. picocli's own generator would need Asciidoctor. */
public final class ManPages {
    private final StringBuilder page = new StringBuilder();

    private ManPages(CommandDoc command) {
        String summary = command.description().replaceFirst("\\.( .*)?$", "");
        page.append(".TH %s 1 \"\" \"Waybill %s\" \"Waybill Manual\"\n"
                .formatted(nameOf(command).toUpperCase(Locale.ROOT), Release.current()));
        page.append(".SH NAME\n%s \\- %s\n".formatted(nameOf(command), escaped(summary)));
        page.append(".SH SYNOPSIS\n").append(bold(command.usage()));
        page.append(".SH DESCRIPTION\n");
        describe(command);
    }

    public static void main(String[] arguments) throws IOException {
        Path folder = Files.createDirectories(Path.of(arguments[0]));
        CommandDoc waybill = CommandDoc.ofWaybill();
        Files.writeString(folder.resolve("waybill.1"), overview(waybill), UTF_8);
        for (CommandDoc command : waybill.members()) {
            Files.writeString(folder.resolve(nameOf(command) + ".1"), of(command), UTF_8);
        }
    }

    private static String overview(CommandDoc waybill) {
        ManPages writer = new ManPages(waybill);
        writer.page.append(".SH COMMANDS\n");
        waybill.members().forEach(command -> writer.item(nameOf(command) + "(1)", command.description()));
        writer.page.append(".SH EXIT STATUS\n");
        writer.item("0", "Done.");
        writer.item("1", "Refused. Standard error has the error's name, its cause and the remedy.");
        writer.item("2", "Wrong usage.");
        writer.item("3", "The node cannot be reached, or the outcome is unknown.");
        return writer.page + ".SH SEE ALSO\n"
                + escaped(
                        "The manual, which the Debian package puts in /usr/share/doc/waybill/docs. Start with tutorial.md. When something is wrong, read troubleshooting.md and errors.md.")
                + "\n";
    }

    private static String of(CommandDoc command) {
        ManPages writer = new ManPages(command);
        if (!command.members().isEmpty()) {
            writer.page.append(".SH COMMANDS\n");
        }
        command.members().stream().flatMap(CommandDoc::withMembers).forEach(member -> {
            writer.page.append(".SS\n").append(escaped(member.usage())).append('\n');
            writer.describe(member);
        });
        return writer.page + ".SH SEE ALSO\n.BR waybill (1),\nfor the options that every command takes.\n";
    }

    private void describe(CommandDoc command) {
        page.append(escaped(command.description())).append('\n');
        command.arguments().forEach(argument -> item(argument.form(), argument.meaning()));
        if (!command.examples().isEmpty()) {
            page.append(".PP\nExample:\n.RS\n");
            command.examples().forEach(example -> page.append(escaped(example)).append("\n.br\n"));
            page.append(".RE\n");
        }
    }

    private void item(String term, String meaning) {
        page.append(".TP\n").append(bold(term)).append(escaped(meaning)).append('\n');
    }

    private static String bold(String text) {
        return "\\fB" + escaped(text) + "\\fR\n";
    }

    private static String nameOf(CommandDoc command) {
        return command.name().replace(' ', '-');
    }

    /** The mark in front keeps a line that starts with a dot from being a request. */
    private static String escaped(String text) {
        return "\\&"
                + text.replace("\\", "\\e")
                        .replace("-", "\\-")
                        .replace("'", "\\(aq")
                        .replace("~", "\\(ti");
    }
}
