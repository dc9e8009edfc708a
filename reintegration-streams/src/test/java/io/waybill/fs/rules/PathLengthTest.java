package io.waybill.fs.rules;

import static io.waybill.fs.rules.FolderSamples.file;
import static io.waybill.fs.rules.FolderSamples.folder;
import static io.waybill.fs.rules.state.Inodes.ROOT;
import static io.waybill.fs.rules.state.Inodes.creation;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.fs.ConflictInfo;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.Keep;
import io.waybill.avro.fs.MakeFolder;
import io.waybill.avro.fs.ResolveConflict;
import io.waybill.eventlog.Call;
import io.waybill.fs.rules.dav.Preconditions;
import io.waybill.fs.rules.state.Inodes;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** No change makes a path that is too long to be asked for. */
class PathLengthTest {
    private static final String NAME = "p".repeat(254);
    private static final Inode TOP = folder(101, ROOT, NAME);

    /** Its path has 4,088 bytes. */
    private static final Inode DEEPEST = file(200, 116, "deep.txt", "text");

    private final SharedFileset share = new SharedFileset();

    @BeforeEach
    void nest() {
        share.bert(creation(TOP));
        LongStream.rangeClosed(102, 116).forEach(id -> share.bert(creation(folder(id, id - 1, NAME))));
        share.bert(creation(DEEPEST))
                .bert(creation(folder(300, ROOT, "elsewhere")))
                .bert(creation(folder(301, ROOT, "nearish")));
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void aMoveOrCopyIsRefusedUnlessAllBelowItFits(boolean move) {
        assertThat(share.refusalOf(share.transfer(NAME, "elsewhere/" + NAME, move)))
                .isEqualTo("BadPath");
        share.send(share.transfer(NAME, "nearish/" + NAME, move));
    }

    @Test
    void aFolderTooLargeToWalkIsJudgedByItsStamp() {
        share.sandbox.submit(IntStream.range(0, 1000)
                .mapToObj(at -> Call.of(
                        SharedFileset.KEY, new MakeFolder(NAME + "/" + at, "m" + at, Preconditions.none(), null)))
                .toList());
        assertThat(share.refusalOf(share.transfer(NAME, "elsewhere/" + NAME, true)))
                .isEqualTo("BadPath");
        share.move(NAME, "nearish/" + NAME);
    }

    @Test
    void aReplicasRenameIsNotMade() {
        share.bert(Inodes.rename(TOP, 300, NAME));
        assertThat(share.at(NAME).getId()).isEqualTo(TOP.getId());
        assertThat(share.conflicts()).extracting(ConflictInfo::getKind).containsExactly("rename/rename");
        assertThat(share.refusalOf(new ResolveConflict(NAME, Keep.OTHER))).isEqualTo("CannotResolve");
    }

    @Test
    void aConflictCopyOrANewFileThatDoesNotFitGoesToTheTopForItsOwnerAlone() {
        share.bert(FolderSamples.edit(DEEPEST, "one"))
                .bert(FolderSamples.edit(DEEPEST, "two"))
                .bert(creation(file(201, 116, "n".repeat(20), "three")));
        assertThat(share.inodes())
                .filteredOn(inode -> inode.getName().contains(".conflict-"))
                .hasSize(2)
                .allMatch(inode -> inode.getParent() == ROOT && inode.getPermissions() == 0600);
        assertThat(share.conflicts()).hasSize(2);
    }
}
