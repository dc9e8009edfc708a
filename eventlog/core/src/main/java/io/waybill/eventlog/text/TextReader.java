package io.waybill.eventlog.text;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.CharBuffer;
import java.nio.charset.CharsetDecoder;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * The lines of a text that a person made, as they arrive. It takes UTF-8, and UTF-16 with or without a byte-order mark;
 * LF, CRLF and CR; and a missing last newline. It skips blank lines. It never guesses at a legacy code page.
 */
public final class TextReader implements AutoCloseable {
    /** A line without its ending. Numbers count from 1, and count the blank lines too. */
    public record Line(String source, long number, String text) {
        public TextException problem(String what) {
            return new TextException(source + ", line " + number + ": " + what);
        }
    }

    private static final int MAX_SETTING_CHARS = 64 * 1024;
    private static final int MAX_SETTING_LINES = 50_000;
    private static final Pattern BLANK = Pattern.compile("\\h*+");
    private static final char BYTE_ORDER_MARK = '\uFEFF';

    private final String source;
    private final InputStream input;
    private final int maxLineChars;
    private final ByteBuffer bytes = ByteBuffer.allocate(16 * 1024).limit(0);
    private final CharBuffer chars = CharBuffer.allocate(16 * 1024).limit(0);
    private @Nullable CharsetDecoder decoder;
    private long number = 1;
    private boolean afterReturn;

    /** The source is what errors call the input. */
    public TextReader(String source, InputStream input, int maxLineChars) {
        this.source = source;
        this.input = input;
        this.maxLineChars = maxLineChars;
    }

    public static TextReader open(Path file, int maxLineChars) {
        try {
            return new TextReader(file.toString(), Files.newInputStream(file), maxLineChars);
        } catch (IOException e) {
            throw TextException.unreadable(file, e);
        }
    }

    /** The lines of a small file, stripped of surrounding space, without the blank ones and those starting with #. */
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
        while (chars.hasRemaining() || decodeMore()) {
            char next = chars.get();
            boolean endsCrLf = afterReturn && next == '\n';
            afterReturn = next == '\r';
            if (next == '\r' || next == '\n') {
                number += endsCrLf ? 0 : 1;
                if (!isBlank(text)) {
                    return new Line(source, number - 1, text.toString());
                }
                text.setLength(0);
            } else if (next == 0) {
                throw problem("it holds a NUL character, so it is not text; save it as UTF-8");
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

    /** Reports bad bytes only once all before them has been taken, so that the line number is right. */
    private boolean decodeMore() {
        CharsetDecoder active = decoder != null ? decoder : detectEncoding();
        decoder = active;
        chars.clear();
        boolean bad = active.decode(bytes, chars, false).isError();
        while (chars.position() == 0 && !bad && readMore()) {
            bad = active.decode(bytes, chars, false).isError();
        }
        chars.flip();
        if (!chars.hasRemaining() && bytes.hasRemaining()) {
            throw problem(
                    "byte 0x%02X is not valid %s; save the file as UTF-8".formatted(bytes.get(), active.charset()));
        }
        return chars.hasRemaining();
    }

    private CharsetDecoder detectEncoding() {
        while (bytes.remaining() < 2) {
            if (!readMore()) {
                return UTF_8.newDecoder();
            }
        }
        int start = Short.toUnsignedInt(bytes.getShort(0));
        if (start == 0xFFFE || (start & 0xFF) == 0) {
            return StandardCharsets.UTF_16LE.newDecoder();
        }
        return (start == 0xFEFF || start < 0x100 ? StandardCharsets.UTF_16BE : UTF_8).newDecoder();
    }

    private boolean readMore() {
        bytes.compact();
        try {
            int count = input.read(bytes.array(), bytes.position(), bytes.remaining());
            bytes.position(bytes.position() + Math.max(count, 0)).flip();
            return count >= 0;
        } catch (IOException e) {
            throw TextException.unreadable(source, e);
        }
    }

    private TextException problem(String what) {
        return new Line(source, number, "").problem(what);
    }
}
