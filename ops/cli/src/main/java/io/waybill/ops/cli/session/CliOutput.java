package io.waybill.ops.cli.session;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import io.waybill.client.Fields;
import java.io.PrintStream;
import java.nio.ByteBuffer;
import java.nio.CharBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Prints a command's results, as JSON lines for programs or as aligned text for people. */
public final class CliOutput {
    private final PrintStream out;
    private final boolean json;

    CliOutput(PrintStream out, boolean json) {
        this.out = out;
        this.json = json;
    }

    public boolean isJson() {
        return json;
    }

    public void result(Fields fields, Supplier<String> plain) {
        if (json) {
            out.writeBytes(fields.toJson());
            out.write('\n');
            flush();
        } else {
            line(plain.get());
        }
    }

    /** Prints one result, as an object or as a name and a value on each line. */
    public void details(Fields fields) {
        if (json) {
            result(fields, () -> "");
        } else {
            table(fields.names().stream()
                    .map(name -> List.of(name, plain(fields.get(name))))
                    .toList());
        }
    }

    /** Prints results, as objects or as a table of some of their fields. */
    public void list(Stream<Fields> results, List<String> columns, String ifEmpty) {
        if (json) {
            results.forEach(this::details);
            return;
        }
        List<List<String>> rows = new ArrayList<>();
        rows.add(columns.stream()
                .map(column -> column.replaceAll("(?<=[a-z])(?=[A-Z])", " ").toUpperCase(Locale.ROOT))
                .toList());
        results.forEach(fields -> rows.add(
                columns.stream().map(column -> plain(fields.get(column))).toList()));
        if (rows.size() == 1) {
            line(ifEmpty);
        } else {
            table(rows);
        }
    }

    /** Prints a payload as it is, or as an object with further fields. */
    public void body(byte[] body, Fields more) {
        if (json) {
            result(fieldsOf(body).with(more), () -> "");
        } else {
            out.writeBytes(body);
            flush();
        }
    }

    /** A payload as the field {@code body} if it is UTF-8, and else as {@code bodyBase64}. */
    public static Fields fieldsOf(byte[] body) {
        String text = textOf(body);
        return text != null ? Fields.of("body", text) : Fields.of("bodyBase64", body);
    }

    public static String describe(byte[] body) {
        return requireNonNullElse(textOf(body), "(" + body.length + " bytes, not text)");
    }

    private static @Nullable String textOf(byte[] body) {
        CharBuffer text = CharBuffer.allocate(body.length);
        return UTF_8.newDecoder().decode(ByteBuffer.wrap(body), text, true).isError()
                ? null
                : text.flip().toString();
    }

    public void seq(long seq) {
        result(Fields.of("seq", seq), () -> String.valueOf(seq));
    }

    public void done() {
        result(Fields.of(), () -> "done");
    }

    public void line(String text) {
        out.println(printable(text));
        flush();
    }

    private void table(List<List<String>> rows) {
        int[] widths = new int[rows.get(0).size()];
        for (List<String> row : rows) {
            Arrays.setAll(
                    widths, column -> Math.max(widths[column], row.get(column).length()));
        }
        for (List<String> row : rows) {
            StringBuilder text = new StringBuilder();
            for (int column = 0; column < widths.length; column++) {
                text.append(row.get(column))
                        .append(" ".repeat(widths[column] - row.get(column).length() + 2));
            }
            line(text.toString().stripTrailing());
        }
    }

    private static String plain(@Nullable Object value) {
        if (value instanceof List<?> items) {
            String between = items.stream().anyMatch(Fields.class::isInstance) ? "; " : ", ";
            return items.stream().map(CliOutput::plain).collect(Collectors.joining(between));
        }
        return value instanceof Fields fields
                ? fields.names().stream()
                        .map(name -> name + " " + plain(fields.get(name)))
                        .collect(Collectors.joining(", "))
                : Objects.toString(value, "-");
    }

    /** Ends the command if its reader has gone, as {@code head} does, or the disk is full. */
    private void flush() {
        if (out.checkError()) {
            throw new CommandFailure(ExitCode.REFUSED, "OutputFailed", "cannot write to standard output");
        }
    }

    /** Escapes control characters, so that what users stored cannot drive a terminal or fake a line. */
    static String printable(String text) {
        StringBuilder safe = new StringBuilder(text.length());
        for (int at = 0; at < text.length(); at++) {
            char next = text.charAt(at);
            switch (next) {
                case '\n' -> safe.append("\\n");
                case '\r' -> safe.append("\\r");
                case '\t' -> safe.append("\\t");
                default ->
                    safe.append(
                            Character.isISOControl(next)
                                    ? "\\x" + HexFormat.of().toHexDigits((byte) next)
                                    : next);
            }
        }
        return safe.toString();
    }

    /** Formats a count with its noun, as in "1 file" or "2 files". */
    public static String counted(long count, String thing) {
        return count + " " + thing + (count == 1 ? "" : "s");
    }
}
