package io.waybill.eventlog.text;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.PipedInputStream;
import java.io.PipedOutputStream;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class TextReaderTest {
    private static List<String> read(byte[] bytes) {
        List<String> lines = new ArrayList<>();
        try (TextReader reader = new TextReader("in.txt", new ByteArrayInputStream(bytes), 20)) {
            for (TextReader.Line line = reader.next(); line != null; line = reader.next()) {
                lines.add(line.number() + ":" + line.text());
            }
        }
        return lines;
    }

    @ParameterizedTest
    @ValueSource(strings = {"UTF-8", "UTF-16LE", "UTF-16BE"})
    void readsTheSameWhateverTheEncodingMarkAndLineEnd(String charset) {
        for (String mark : charset.equals("UTF-8") ? List.of("", "\uFEFF") : List.of("\uFEFF")) {
            for (String end : List.of("\n", "\r\n", "\r")) {
                byte[] bytes = (mark + "one" + end + end + "två 🚢").getBytes(Charset.forName(charset));

                assertThat(read(bytes)).containsExactly("1:one", "3:två 🚢");
            }
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"UTF-16LE", "UTF-16BE"})
    void utf16WithoutAMarkIsRefusedByName(String charset) {
        assertThatThrownBy(() -> read("one\ntwo\n".getBytes(Charset.forName(charset))))
                .hasMessageStartingWith("in.txt, line 1: ")
                .hasMessageContaining("UTF-16 without a byte-order mark");
    }

    @Test
    void charactersThatResembleDamageAreText() {
        assertThat(read("\uFFFD \uD83D\uDC00".getBytes(UTF_8))).containsExactly("1:\uFFFD \uD83D\uDC00");
    }

    @Test
    void aShortFirstLineInAPipeDoesNotWaitForTheNext() throws IOException {
        try (PipedOutputStream pipe = new PipedOutputStream();
                TextReader reader = new TextReader("stdin", new PipedInputStream(pipe), 20)) {
            pipe.write("1\n".getBytes(UTF_8));
            assertThat(reader.next().text()).isEqualTo("1");
        }
    }

    @Test
    void skipsLinesOfOnlySpaceAndKeepsTheSpaceInOthers() {
        assertThat(read(" \t\n one \n\u00a0\n  ".getBytes(UTF_8))).containsExactly("2: one ");
    }

    @Test
    void namesTheLineOfWhatItCannotRead() {
        assertThatThrownBy(() -> read("ok\ncafé\n".getBytes(ISO_8859_1)))
                .hasMessage("in.txt, line 2: it holds bytes that are not valid UTF-8; save the file as UTF-8");
        assertThatThrownBy(() -> read(("ok\n\n" + "x".repeat(21)).getBytes(UTF_8)))
                .hasMessageStartingWith("in.txt, line 3: the line is longer");
    }

    @Test
    void aSettingGivenTwiceIsRefused(@TempDir Path folder) throws IOException {
        Path file = Files.writeString(folder.resolve("a.conf"), "# ports\n port = 1 \nport=2");

        assertThatThrownBy(() -> SettingsFile.read(file)).hasMessageEndingWith("line 3: port is already set on line 2");
    }
}
