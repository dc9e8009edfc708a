package io.waybill.ops.system.manual;

import static java.util.stream.Collectors.toSet;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.ops.node.settings.Setting;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.FileVisitResult;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.SimpleFileVisitor;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.TreeSet;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** The manual against itself and against the source. */
class ManualTest {
    private static final Path ROOT = Path.of("../..").toAbsolutePath().normalize();

    /** Texts in the source that look like the name of an error, and are not. */
    private static final Set<String> NO_ERRORS = Set.of("CaughtUp", "KeyedRow", "RequestId", "ZstdTempFolder");

    @Test
    void everyLinkLeadsToAFileAndToAHeadingInIt() throws IOException {
        List<String> links = new ArrayList<>();
        List<String> broken = new ArrayList<>();
        for (Path page : files(".md")) {
            for (String link : found("]\\(([^):]+)\\)", read(page)).toList()) {
                String[] parts = link.split("#", 2);
                Path target = parts[0].isEmpty() ? page : page.resolveSibling(parts[0]);
                links.add(link);
                if (!Files.exists(target)
                        || (parts.length == 2 && !anchorsOf(target).contains(parts[1]))) {
                    broken.add(ROOT.relativize(page) + ": " + link);
                }
            }
        }
        assertThat(links).hasSizeGreaterThan(200);
        assertThat(broken).isEmpty();
    }

    @Test
    void theReadmeLeadsToEveryPage() throws IOException {
        assertThat(found("]\\((docs/[^)#]+)", read(ROOT.resolve("README.md"))).map(ROOT::resolve))
                .containsAll(files(".md").stream()
                        .filter(page -> page.startsWith(ROOT.resolve("docs")))
                        .toList());
    }

    @Test
    void theListOfErrorsHasEachThatTheSourceNamesOnceAndNoOther() throws IOException {
        Set<String> records = files(".avdl").stream()
                .flatMap(file -> found("record (\\w+)", read(file)))
                .collect(toSet());
        Set<String> named = new TreeSet<>();
        for (Path file : files(".java")) {
            String path = ROOT.relativize(file).toString();
            if (path.contains("/src/main/") && !path.matches("(ops/lab|examples|eventlog/testkit)/.*")) {
                String source = read(file).replaceAll("@SuppressWarnings\\([^)]*\\)", "");
                found("\"((?:[A-Z][a-z]+){2,})[\":]", source)
                        .filter(name -> !records.contains(name))
                        .forEach(named::add);
                found("\"([A-Z][A-Za-z]+): ", source)
                        .filter(Set.of("Evicted", "Offline")::contains)
                        .forEach(named::add);
                found(
                                "(?:new (?:Problem|Refusal|Warning|Finding|\\w+Exception|CommandFailure)|conflict|named|found|ofLink|[A-Z_]{4,})\\((?:\\s*(?:[\\w.]+|\"[a-z]+\"),)?\\s*\"([A-Z][A-Za-z]*[a-z][A-Z]*)\"\\s*[,)]",
                                source)
                        .forEach(named::add);
            }
        }
        named.removeAll(NO_ERRORS);

        String page = read(ROOT.resolve("docs/errors.md"));
        List<String> listed = found(
                        "(?m)^\\| (`[^|]+) \\| \\S[^|]* \\| \\S[^|]* \\|$", page.substring(page.indexOf("\n## ")))
                .flatMap(names -> found("`(\\w+)`", names))
                .toList();
        assertThat(listed).hasSizeGreaterThan(150).doesNotHaveDuplicates();
        assertThat(named.stream().filter(name -> !listed.contains(name)))
                .as("errors that the page lacks")
                .isEmpty();
        assertThat(listed.stream().filter(name -> !named.contains(name)))
                .as("errors that the source lacks")
                .isEmpty();
    }

    @Test
    void theListOfSettingsHasEachOnceAndNoOther() {
        assertThat(found("(?m)^\\| (`[^|]+)\\|", read(ROOT.resolve("docs/settings.md")))
                        .flatMap(names -> found("`([a-z][\\w.-]+)`", names)))
                .containsExactlyInAnyOrderElementsOf(
                        Stream.of(Setting.values()).map(Setting::toString).toList());
    }

    private static Set<String> anchorsOf(Path page) {
        return found("(?m)^#+ (.+)$", read(page).replaceAll("(?s)```.*?```", ""))
                .map(title -> title.toLowerCase(Locale.ROOT)
                        .replaceAll("[^\\w -]", "")
                        .replace(' ', '-'))
                .collect(toSet());
    }

    private static Stream<String> found(String pattern, String text) {
        return Pattern.compile(pattern).matcher(text).results().map(match -> match.group(1));
    }

    private static String read(Path file) {
        try {
            return Files.readString(file);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** It leaves out what builds and runs have made, which other tests may be changing. */
    private static List<Path> files(String ending) throws IOException {
        List<Path> files = new ArrayList<>();
        Files.walkFileTree(ROOT, new SimpleFileVisitor<>() {
            @Override
            public FileVisitResult preVisitDirectory(Path folder, BasicFileAttributes attributes) {
                return !folder.equals(ROOT)
                                && folder.getFileName()
                                        .toString()
                                        .matches("\\..*|target|node_modules|waybill-data|released")
                        ? FileVisitResult.SKIP_SUBTREE
                        : FileVisitResult.CONTINUE;
            }

            @Override
            public FileVisitResult visitFile(Path file, BasicFileAttributes attributes) {
                if (file.toString().endsWith(ending)) {
                    files.add(file);
                }
                return FileVisitResult.CONTINUE;
            }
        });
        return files;
    }
}
