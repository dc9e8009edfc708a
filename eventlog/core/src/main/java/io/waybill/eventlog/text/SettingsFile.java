package io.waybill.eventlog.text;

import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.Map;

/** Reads a file of {@code name = value} lines. A value runs to the end of its line, and has no escapes. */
public final class SettingsFile {
    private SettingsFile() {}

    /** Returns each name, in the file's order, with a line whose text is just the value. */
    public static Map<String, TextReader.Line> read(Path file) {
        Map<String, TextReader.Line> settings = new LinkedHashMap<>();
        for (TextReader.Line line : TextReader.meaningfulLines(file)) {
            String[] parts = line.text().split("\\h*=\\h*", 2);
            if (parts.length < 2 || parts[0].isEmpty()) {
                throw line.problem("expected name = value");
            }
            TextReader.Line earlier =
                    settings.put(parts[0], new TextReader.Line(line.source(), line.number(), parts[1]));
            if (earlier != null) {
                throw line.problem(parts[0] + " is already set on line " + earlier.number());
            }
        }
        return settings;
    }
}
