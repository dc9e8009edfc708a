package io.waybill.intermezzo.sync;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** What is replicated of a file besides its content, and what stays as each side has it. */
class PermissionsTest extends TwoDesks {
    @Test
    void theyArriveAndLaterChangesFollow() throws IOException {
        anna.write("keys/id", "secret")
                .chmod("keys/id", 0400)
                .chmod("keys", 0700)
                .sync();
        assertThat(List.of(bert.sync().modeOf("keys"), bert.modeOf("keys/id"), bert.modeOf(".waybill")))
                .containsExactly("700", "400", "700");
        bert.chmod("keys", 0750).chmod("keys/id", 0640).sync();
        assertThat(List.of(anna.sync().modeOf("keys"), anna.modeOf("keys/id"))).containsExactly("750", "640");
        int entries = node.log().size();
        Stream.of(anna, bert, anna).forEach(Desk::sync);
        assertThat(node.log()).hasSize(entries);
    }

    @Test
    void aFileMadePrivateStaysSoThroughAnothersEditAndInItsConflictCopy() throws IOException {
        anna.chmod("dir/plan.txt", 0600).write("dir/plan.txt", "anna").sync();
        bert.write("dir/plan.txt", "bert").sync();
        assertThat(List.of(
                        bert.modeOf("dir/plan.txt"),
                        bert.modeOf(node.conflicts().get(0).getOther())))
                .containsOnly("600");
    }

    @Test
    void aFolderThatJoinsKeepsWhatItHasMadePrivateOrExecutableAndSaysSo() throws IOException {
        anna.write("run", "r")
                .chmod("run", 0644)
                .write("id", "i")
                .chmod("id", 0600)
                .sync();
        try (Desk cleo = new Desk(node, parent.resolve("cleo"), 3)) {
            cleo.write("dir/plan.txt", "first")
                    .chmod("dir", 0700)
                    .write("run", "r")
                    .chmod("run", 0755)
                    .write("id", "i")
                    .chmod("id", 0644)
                    .sync();
            for (Desk desk : List.of(cleo.sync(), anna.sync())) {
                assertThat(List.of(desk.modeOf("dir"), desk.modeOf("run"), desk.modeOf("id")))
                        .containsExactly("700", "755", "600");
            }
            assertThat(cleo.notes()).singleElement().asString().contains("more private");
        }
    }

    @Test
    void whatIsNotReplicatedSurvivesAnIncomingEdit() throws IOException {
        Path file = bert.path("dir/plan.txt");
        int group = (Integer) Files.getAttribute(file, "unix:uid") == 0
                ? 4242
                : (Integer) Files.getAttribute(file, "unix:gid");
        Files.setAttribute(file, "unix:gid", group);
        bert.chmod("dir/plan.txt", 02755).chmod("dir", 01755).sync();
        anna.sync().write("dir/plan.txt", "second").chmod("dir", 0750).sync();
        assertThat(List.of(bert.sync().modeOf("dir/plan.txt"), bert.modeOf("dir"), anna.modeOf("dir/plan.txt")))
                .containsExactly("2755", "1750", "755");
        assertThat(file).hasContent("second");
        assertThat(Files.getAttribute(file, "unix:gid")).isEqualTo(group);
    }

    @Test
    void aReadOnlyFolderIsFilled() throws IOException {
        anna.chmod("dir", 0555).sync();
        bert.sync();
        anna.chmod("dir", 0755).write("dir/new", "n").chmod("dir", 0555).sync();
        assertThat(bert.sync().tree()).containsKey("dir/new");
        assertThat(bert.modeOf("dir")).isEqualTo("555");
    }
}
