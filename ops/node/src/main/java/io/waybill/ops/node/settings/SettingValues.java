package io.waybill.ops.node.settings;

import io.waybill.eventlog.text.Durations;
import io.waybill.eventlog.text.SettingsFile;
import io.waybill.eventlog.text.Sizes;
import io.waybill.eventlog.text.TextException;
import io.waybill.eventlog.text.TextReader;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Arrays;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Reads and parses settings from flags and from a file. A flag wins, and an error says where the value was given. */
final class SettingValues {
    private static final Pattern QUOTED = Pattern.compile("([\"'])((?:(?!\\1).)*+)\\1\\h*(?:#.*)?");
    private static final Pattern OPENING_QUOTE = Pattern.compile("(^|[\\h,])[\"']");

    private final Map<Setting, String> flags;
    private final Map<Setting, TextReader.Line> lines = new EnumMap<>(Setting.class);
    private final Path fileFolder;

    SettingValues(Map<Setting, String> flags, @Nullable Path file) {
        this.flags = flags;
        fileFolder = file == null ? Path.of("") : file.resolveSibling("");
        if (file != null) {
            SettingsFile.read(file).forEach((name, line) -> lines.put(named(name, line), bare(line)));
        }
    }

    private static Setting named(String name, TextReader.Line line) {
        return Stream.of(Setting.values())
                .filter(setting -> setting.toString().equals(name))
                .findFirst()
                .orElseThrow(() -> line.problem(
                        "there is no setting " + name + "; the settings are " + Arrays.toString(Setting.values())));
    }

    /** Takes off the quotes around a value and the comment after it, which would otherwise end up in a path. */
    private static TextReader.Line bare(TextReader.Line line) {
        Matcher quoted = QUOTED.matcher(line.text());
        String text = quoted.matches() ? quoted.group(2) : line.text().replaceFirst("(^|\\h+)#.*", "");
        if (!quoted.matches() && OPENING_QUOTE.matcher(text).find()) {
            throw line.problem("put one pair of quotes around the whole value, or none");
        }
        return new TextReader.Line(line.source(), line.number(), text);
    }

    /** No shell has seen the file, so a tilde is expanded here. */
    private Path fromFile(String text) {
        return text.equals("~") || text.startsWith("~/")
                ? Path.of(System.getProperty("user.home"), text.substring(1))
                : fileFolder.resolve(text);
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
                .map(text -> (flags.containsKey(setting) ? Path.of(text) : fromFile(text)).toAbsolutePath());
    }

    /** Several flags come with a NUL between them. In the file, the paths have commas between them. */
    List<Path> paths(Setting setting) {
        boolean flag = flags.containsKey(setting);
        return text(setting).stream()
                .flatMap(text -> Stream.of(text.split(flag ? "\0" : "\\h*,\\h*", -1)))
                .filter(text -> !text.isEmpty())
                .map(text ->
                        (flag ? Path.of(text) : fromFile(text)).toAbsolutePath().normalize())
                .distinct()
                .toList();
    }

    /** Splits a value at spaces and commas. */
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

    Optional<Integer> size(Setting setting, int min, int max) {
        return text(setting)
                .map(text -> Sizes.parse(text)
                        .filter(bytes -> bytes >= min && bytes <= max)
                        .orElseThrow(() -> wrong(
                                setting,
                                "must be a size from %d to %d bytes, such as %s, not \"%s\""
                                        .formatted(min, max, Sizes.EXAMPLES, text)))
                        .intValue());
    }

    /** A bare number is seconds. */
    Optional<Duration> seconds(Setting setting, int min, int max) {
        return text(setting)
                .map(text -> Durations.parse(text.matches("\\d+") ? text + "s" : text)
                        .filter(given -> given.toSeconds() >= min && given.toSeconds() <= max)
                        .orElseThrow(() -> wrong(
                                setting,
                                "must be from %d to %d seconds, such as 15 or 2m, not \"%s\""
                                        .formatted(min, max, text))));
    }

    Optional<Duration> duration(Setting setting, Duration shortest) {
        return text(setting)
                .map(text -> Durations.parse(text)
                        .filter(given -> given.compareTo(shortest) >= 0)
                        .orElseThrow(() -> wrong(
                                setting,
                                "must be a time of %d s or more, such as %s, not \"%s\""
                                        .formatted(shortest.toSeconds(), Durations.EXAMPLES, text))));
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
                ? new TextException("--" + (setting == Setting.MQTT_PORT ? "mqtt" : setting) + " " + problem)
                : line.problem(setting + " " + problem);
    }
}
