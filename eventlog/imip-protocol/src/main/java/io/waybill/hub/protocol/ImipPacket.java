package io.waybill.hub.protocol;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.avro.imip.Field;
import io.waybill.eventlog.Problem;
import java.util.ArrayList;
import java.util.List;
import java.util.OptionalDouble;
import java.util.StringTokenizer;
import java.util.stream.Stream;

/** Holds one IMIP message. Its text has a character for each byte, so that whatever a peer wrote is forwarded unchanged. */
@SuppressWarnings("ArrayRecordComponent")
public record ImipPacket(String type, String yourRef, String myRef, List<Field> fields, byte[] body) {
    public static final String NO_REF = ".";
    public static final byte[] NO_BODY = {};

    /** Takes names and values in turn. */
    public static ImipPacket of(String type, Object... pairs) {
        List<Field> fields = new ArrayList<>();
        for (int place = 0; place < pairs.length; place += 2) {
            fields.add(new Field(pairs[place].toString(), pairs[place + 1].toString()));
        }
        return new ImipPacket(type, NO_REF, NO_REF, fields, NO_BODY);
    }

    /** Converts ordinary text to the wire form, which has one character for each byte of UTF-8. */
    public static String encode(String text) {
        if (text.contains("\n") || text.contains("\r")) {
            throw Problem.BAD_PARAMETER.exception("a field of a header cannot hold a line break");
        }
        return new String(text.getBytes(UTF_8), ISO_8859_1);
    }

    public static String decode(String wire) {
        return new String(wire.getBytes(ISO_8859_1), UTF_8);
    }

    public static List<String> words(String text) {
        List<String> words = new ArrayList<>(6);
        for (StringTokenizer tokens = new StringTokenizer(text, " \t"); tokens.hasMoreTokens(); ) {
            words.add(tokens.nextToken());
        }
        return words;
    }

    /** Returns the first field of that name, or the empty string. */
    public String get(String name) {
        for (Field field : fields) {
            if (field.getName().equalsIgnoreCase(name)) {
                return field.getValue();
            }
        }
        return "";
    }

    /** Returns empty unless the field is a finite number. */
    public OptionalDouble number(String name) {
        String text = get(name);
        try {
            double number = text.isEmpty() ? Double.NaN : Double.parseDouble(text);
            return Double.isFinite(number) ? OptionalDouble.of(number) : OptionalDouble.empty();
        } catch (NumberFormatException e) {
            return OptionalDouble.empty();
        }
    }

    public boolean is(String wanted) {
        return type.equals(wanted);
    }

    public ImipPacket withRefs(String yours, String mine) {
        return new ImipPacket(type, yours, mine, fields, body);
    }

    public ImipPacket withBody(byte[] content) {
        return new ImipPacket(type, yourRef, myRef, fields, content);
    }

    public ImipPacket with(String name, Object value) {
        return new ImipPacket(
                type,
                yourRef,
                myRef,
                Stream.concat(without(name).fields.stream(), Stream.of(new Field(name, value.toString())))
                        .toList(),
                body);
    }

    public ImipPacket without(String name) {
        return new ImipPacket(
                type,
                yourRef,
                myRef,
                fields.stream()
                        .filter(field -> !field.getName().equalsIgnoreCase(name))
                        .toList(),
                body);
    }
}
