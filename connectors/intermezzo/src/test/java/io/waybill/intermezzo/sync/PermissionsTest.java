package io.waybill.intermezzo.sync;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.waybill.intermezzo.posix.CLibrary;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashSet;
import java.util.HexFormat;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;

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

    @Test
    void anIncomingPrivateFileIsOpenToOthersAtNoStep() {
        anna.write("first", "secret one")
                .write("second", "secret two".repeat(500_000))
                .chmod("first", 0600)
                .chmod("second", 0600)
                .sync();
        bert.chmod(".waybill", 0755).restart();
        Set<String> found = new HashSet<>();
        bert.sync(step -> bert.act(() -> {
            try (Stream<Path> all = Files.walk(bert.path(""))) {
                for (Path file : all.filter(path -> Files.isRegularFile(path) && !path.endsWith("plan.txt"))
                        .toList()) {
                    found.add(file.getParent().getFileName() + " "
                            + bert.modeOf(
                                    bert.path("").relativize(file).getName(0).toString()));
                }
            }
        }));
        assertThat(found).contains("incoming 700").allMatch(place -> place.endsWith("00"));
    }

    @Test
    @EnabledOnOs(OS.LINUX)
    void anIncomingEditKeepsAnAccessControlList() {
        // The owner, the user 65534 and the mask may read. The owner's group and others may not.
        byte[] list = HexFormat.of()
                .parseHex("0200000001000600ffffffff02000400feff000004000000ffffffff10000400ffffffff20000000ffffffff");
        String file = bert.path("dir/plan.txt").toString();
        assumeTrue(
                CLibrary.calls().lsetxattr(file, "system.posix_acl_access", list, list.length, 0) == 0,
                "this disk has such lists");
        bert.sync();
        anna.sync().write("dir/plan.txt", "second").sync();
        assertThat(bert.sync().tree()).containsEntry("dir/plan.txt", "second");
        byte[] kept = new byte[list.length];
        CLibrary.calls().lgetxattr(file, "system.posix_acl_access", kept, kept.length);
        assertThat(kept).isEqualTo(list);
    }
}
