package io.waybill.intermezzo.cache;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.waybill.avro.intermezzo.AgentStatus;
import io.waybill.intermezzo.catalog.CacheCatalog;
import io.waybill.intermezzo.wire.PayloadCodec;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The small files beside a journal. */
class DamagedStateTest {
    @TempDir
    Path folder;

    @Test
    void everyCutOrFlipOfTheStatusIsRecognised() throws IOException {
        AgentStatus written;
        try (CacheCatalog catalog = open()) {
            written = new StatusFile(catalog).write(false, List.of("a problem"));
        }
        Path file = folder.resolve("status");
        byte[] sound = Files.readAllBytes(file);
        assertThat(StatusFile.read(folder).getProblems()).containsExactly("a problem");
        for (int at = 0; at < sound.length; at++) {
            byte[] flipped = sound.clone();
            flipped[at] ^= 4;
            for (byte[] damaged : List.of(Arrays.copyOf(sound, at), flipped)) {
                Files.write(file, damaged);
                assertThatThrownBy(() -> StatusFile.read(folder)).hasMessageContaining("status: it is damaged");
            }
        }
        Files.write(file, PayloadCodec.encode(written));
        assertThat(StatusFile.read(folder).getProblems())
                .as("as release 2 wrote it")
                .containsExactly("a problem");
    }

    @ParameterizedTest
    @ValueSource(strings = {"", "fol", "folder ", "fglder 2", "folder 2\0", "\377\376"})
    void aDamagedFormatIsNotTakenForANewerOne(String damaged) throws IOException {
        open().close();
        Path stamp = Files.writeString(folder.resolve("format"), damaged, ISO_8859_1);
        assertThatThrownBy(this::open).hasMessageContaining("format: it is damaged");
        Files.writeString(stamp, "folder 9");
        assertThatThrownBy(this::open).hasMessageContaining("upgrade");
        Files.delete(stamp);
        open().close();
    }

    private CacheCatalog open() throws IOException {
        return new CacheCatalog(folder, SandboxNode.FILESET, false, new Random(1));
    }
}
