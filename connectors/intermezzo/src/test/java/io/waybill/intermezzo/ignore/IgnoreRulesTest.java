package io.waybill.intermezzo.ignore;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.waybill.eventlog.testkit.ParserFuzzer;
import io.waybill.eventlog.text.TextException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.function.Predicate;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class IgnoreRulesTest {
    @TempDir
    Path folder;

    /** A path that ends in a slash is a folder's. */
    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            *.log         | a.log dir/.log a.log/ | a.logs log
            /top          | top top/              | dir/top
            build/        | build/ dir/build/     | build
            doc/*.txt     | doc/a.txt             | doc/more/a.txt dir/doc/a.txt
            **/cache      | cache a/b/cache       | acache
            a/**/b        | a/b a/x/y/b           | ab a/xb
            out/**        | out/a out/a/b         | out/
            ?[a-c][!0-9]  | xby éa.               | xdy xb1 by
            []x][[:digit:]] | ]1 x2               | y1 xx
            \\*(a)+       | *(a)+                 | x(a)+ *a
            """)
    void aPatternMeansWhatItDoesToGit(String pattern, String ignored, String others) throws IOException {
        IgnoreRules rules = read(pattern);
        Predicate<String> ignores = path -> rules.ignores(path.replaceFirst("/$", ""), path.endsWith("/"));
        assertThat(ignored.split(" ")).allMatch(ignores);
        assertThat(others.split(" ")).noneMatch(ignores);
    }

    @Test
    void manyStarsCauseNoBacktracking() throws IOException {
        IgnoreRules rules = read("*a".repeat(100) + "*[b]\n" + "**/a/".repeat(100) + "[b]");
        assertThat(List.of("a".repeat(255), "a/".repeat(2000) + "a")).noneMatch(path -> rules.ignores(path, false));
        assertThat(rules.ignores("a".repeat(254) + "b", false)).isTrue();
    }

    @Test
    void whatIsNoPatternOrOneTooManyIsRefusedWithItsLine() {
        assertThatThrownBy(() -> read("fine\n[a"))
                .hasMessageContaining("line 2")
                .hasMessageContaining("bracket");
        assertThatThrownBy(() -> read("a\n".repeat(10_001))).hasMessageContaining("line 10001");
    }

    @Test
    void damagedLinesAreReadOrRefusedInASmallHeap() throws IOException {
        ParserFuzzer.assertSurvive(Lines.class);
    }

    private IgnoreRules read(String text) throws IOException {
        return IgnoreRules.NONE.reread(Files.writeString(folder.resolve("ignore"), text));
    }

    static final class Lines implements ParserFuzzer.Target {
        private final Path file = Files.createTempFile("ignore", "");

        Lines() throws IOException {
            file.toFile().deleteOnExit();
        }

        @Override
        public List<byte[]> samples() {
            return List.of("# notes\n*.log\n!keep.log\n/a/**/b/\n[!a-c]?[[:alpha:]]\\*\\ \n".getBytes(UTF_8));
        }

        @Override
        public void parse(byte[] input) throws IOException {
            try {
                IgnoreRules.NONE.reread(Files.write(file, input)).ignores("a/x/b", true);
            } catch (TextException refused) {
                assertThat(refused).hasMessageContaining(file.getFileName().toString());
            }
        }
    }
}
