package io.waybill.eventlog.text;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedInputStream;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStream;
import java.io.InputStreamReader;
import java.io.Reader;
import java.nio.charset.CodingErrorAction;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;
import org.apache.commons.io.ByteOrderMark;
import org.apache.commons.io.Charsets;
import org.apache.commons.io.input.BOMInputStream;
import org.jspecify.annotations.Nullable;

/**
 * Reads the lines of a text that a person made, as they arrive. The text is UTF-8, or UTF-16 with a byte-order mark.
 * Lines may end with LF, CRLF or CR, and the last needs no ending. Blank lines are skipped.
 */
public final class TextReader implements AutoCloseable {
    /** Holds a line without its ending. Numbers count from 1, and count the blank lines too. */
    public record Line(String source, long number, String text) {
        public TextException problem(String what) {
            return new TextException(source + ", line " + number + ": " + what);
        }
    }

    private static final int MAX_SETTING_CHARS = 64 * 1024;
    private static final int MAX_SETTING_LINES = 50_000;
    private static final Pattern BLANK = Pattern.compile("\\h*+");
    private static final char BYTE_ORDER_MARK = '\uFEFF';

    /** Stands in for bytes that cannot be decoded. No valid text has it, except as the second half of a surrogate pair. */
    private static final char UNDECODABLE = '\uDC00';

    private final String source;
    private final InputStream input;
    private final int maxLineChars;
    private @Nullable Reader reader;
    private long number = 1;
    private boolean afterReturn;

    /** Error messages call the input by the name {@code source}. */
    public TextReader(String source, InputStream input, int maxLineChars) {
        this.source = source;
        this.input = new BufferedInputStream(input);
        this.maxLineChars = maxLineChars;
    }

    public static TextReader open(Path file, int maxLineChars) {
        try {
            return new TextReader(file.toString(), Files.newInputStream(file), maxLineChars);
        } catch (IOException e) {
            throw TextException.unreadable(file, e);
        }
    }

    /** Returns the lines of a small file, stripped of surrounding space, without blank lines and those starting with #. */
    public static List<Line> meaningfulLines(Path file) {
        List<Line> lines = new ArrayList<>();
        try (TextReader reader = open(file, MAX_SETTING_CHARS)) {
            for (Line line = reader.next(); line != null; line = reader.next()) {
                String text = line.text().replaceAll("^\\h+|\\h+$", "");
                if (lines.size() == MAX_SETTING_LINES) {
                    throw line.problem("such a file has up to " + MAX_SETTING_LINES + " lines");
                }
                if (!text.startsWith("#")) {
                    lines.add(new Line(line.source(), line.number(), text));
                }
            }
        }
        return lines;
    }

    /** Returns null at the end. */
    public @Nullable Line next() {
        StringBuilder text = new StringBuilder();
        for (int read = read(); read >= 0; read = read()) {
            char next = (char) read;
            boolean endsCrLf = afterReturn && next == '\n';
            afterReturn = next == '\r';
            if (next == '\r' || next == '\n') {
                number += endsCrLf ? 0 : 1;
                if (!isBlank(text)) {
                    return new Line(source, number - 1, text.toString());
                }
                text.setLength(0);
            } else if (next == 0) {
                throw problem(
                        "it holds a NUL character, as UTF-16 without a byte-order mark does, or a file that is not text; save it as UTF-8");
            } else if (next == UNDECODABLE
                    && (text.isEmpty() || !Character.isHighSurrogate(text.charAt(text.length() - 1)))) {
                throw problem("it holds bytes that are not valid UTF-8; save the file as UTF-8");
            } else if (text.length() == maxLineChars) {
                throw problem("the line is longer than " + maxLineChars + " characters");
            } else if (next != BYTE_ORDER_MARK || !text.isEmpty()) { // Joined files have marks on later lines too.
                text.append(next);
            }
        }
        return isBlank(text) ? null : new Line(source, number, text.toString());
    }

    @Override
    public void close() {
        try {
            input.close();
        } catch (IOException e) {
            throw TextException.unreadable(source, e);
        }
    }

    private static boolean isBlank(CharSequence text) {
        return BLANK.matcher(text).matches();
    }

    private int read() {
        try {
            reader = reader != null ? reader : openReader();
            return reader.read();
        } catch (IOException e) {
            throw TextException.unreadable(source, e);
        }
    }

    /** Reads only the byte-order mark, so that a first line of two bytes in a pipe does not wait for a third. */
    private Reader openReader() throws IOException {
        input.mark(ByteOrderMark.UTF_16LE.length());
        String marked = BOMInputStream.builder()
                .setInputStream(input)
                .setByteOrderMarks(ByteOrderMark.UTF_16LE, ByteOrderMark.UTF_16BE)
                .get()
                .getBOMCharsetName();
        input.reset();
        return new BufferedReader(new InputStreamReader(
                input,
                Charsets.toCharset(marked, UTF_8)
                        .newDecoder()
                        .onMalformedInput(CodingErrorAction.REPLACE)
                        .replaceWith(String.valueOf(UNDECODABLE))));
    }

    private TextException problem(String what) {
        return new Line(source, number, "").problem(what);
    }
}
