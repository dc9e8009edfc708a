package io.waybill.ops.node;

import io.waybill.eventlog.text.SettingsFile;
import io.waybill.eventlog.text.TextException;
import io.waybill.eventlog.text.TextReader;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Settings as text, from flags and from a file. A flag wins, and an error says where the value was given. */
final class SettingValues {
    private final Map<Setting, String> flags;
    private final Map<Setting, TextReader.Line> lines = new EnumMap<>(Setting.class);
    private final Path fileFolder;

    SettingValues(Map<Setting, String> flags, @Nullable Path file) {
        this.flags = flags;
        fileFolder = file == null ? Path.of("") : file.resolveSibling("");
        if (file != null) {
            SettingsFile.read(file).forEach((name, line) -> lines.put(named(name, line), line));
        }
    }

    private static Setting named(String name, TextReader.Line line) {
        return Stream.of(Setting.values())
                .filter(setting -> setting.toString().equals(name))
                .findFirst()
                .orElseThrow(() -> line.problem(
                        "there is no setting " + name + "; the settings are " + Arrays.toString(Setting.values())));
    }

    Optional<String> text(Setting setting) {
        Optional<String> text = Optional.ofNullable(flags.get(setting))
                .or(() -> Optional.ofNullable(lines.get(setting)).map(TextReader.Line::text));
        if (text.isPresent() && text.get().isEmpty()) {
            throw wrong(setting, "has no value");
        }
        return text;
    }

    /** A relative path in the file starts from the file's folder. */
    Optional<Path> path(Setting setting) {
        return text(setting)
                .map(text -> (flags.containsKey(setting) ? Path.of(text) : fileFolder.resolve(text)).toAbsolutePath());
    }

    /** Several flags come with a NUL between them. In the file, the paths have commas between them. */
    List<Path> paths(Setting setting) {
        boolean flag = flags.containsKey(setting);
        return text(setting).stream()
                .flatMap(text -> Stream.of(text.split(flag ? "\0" : "\\h*,\\h*", -1)))
                .filter(text -> !text.isEmpty())
                .map(text -> (flag ? Path.of(text) : fileFolder.resolve(text))
                        .toAbsolutePath()
                        .normalize())
                .distinct()
                .toList();
    }

    /** With spaces or commas between them. */
    List<String> words(Setting setting) {
        return text(setting).stream()
                .flatMap(text -> Stream.of(text.split("[\\h,]+", -1)))
                .filter(word -> !word.isEmpty())
                .toList();
    }

    Optional<Integer> number(Setting setting, int min, int max) {
        return text(setting).map(text -> {
            if (!text.matches("\\d{1,10}") || Long.parseLong(text) < min || Long.parseLong(text) > max) {
                throw wrong(setting, "must be a whole number from %d to %d, not \"%s\"".formatted(min, max, text));
            }
            return Integer.valueOf(text);
        });
    }

    boolean flag(Setting setting) {
        String text = text(setting).orElse("false");
        if (!text.equalsIgnoreCase("true") && !text.equalsIgnoreCase("false")) {
            throw wrong(setting, "must be true or false, not \"" + text + "\"");
        }
        return Boolean.parseBoolean(text);
    }

    TextException wrong(Setting setting, String problem) {
        TextReader.Line line = lines.get(setting);
        return line == null || flags.containsKey(setting)
                ? new TextException("--" + setting + " " + problem)
                : line.problem(setting + " " + problem);
    }
}
