package io.waybill.fs.rules;

import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.Refusal;
import io.waybill.avro.fs.Conditions;
import io.waybill.avro.fs.ConflictInfo;
import io.waybill.avro.fs.ConflictList;
import io.waybill.avro.fs.CreateFileset;
import io.waybill.avro.fs.DeletePath;
import io.waybill.avro.fs.DirPage;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.ListConflicts;
import io.waybill.avro.fs.MakeFolder;
import io.waybill.avro.fs.Modification;
import io.waybill.avro.fs.Modified;
import io.waybill.avro.fs.ReadDir;
import io.waybill.avro.fs.ReadPath;
import io.waybill.avro.fs.Reintegrate;
import io.waybill.avro.fs.ReleaseLock;
import io.waybill.avro.fs.RequestPermit;
import io.waybill.avro.fs.Resource;
import io.waybill.avro.fs.SaveFile;
import io.waybill.avro.fs.TakeLock;
import io.waybill.avro.fs.TransferPath;
import io.waybill.eventlog.Event;
import io.waybill.eventlog.testkit.PartitionSandbox;
import io.waybill.fs.rules.dav.Preconditions;
import io.waybill.fs.rules.state.Inodes;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import org.apache.avro.specific.SpecificRecord;

/** A fileset with the private file pay.xlsx, as a WebDAV caller and the replica bert use it. */
final class SharedFileset {
    static final String KEY = "docs";
    static final String NAME = "pay.xlsx";
    static final Inode PAY = Inodes.withPermissions(FolderSamples.file(1, Inodes.ROOT, NAME, "first"), 0600);

    final PartitionSandbox sandbox = new PartitionSandbox(FolderRulebook.RULES);

    /** Those of the requests from now on. */
    Conditions conditions = Preconditions.none();

    private long records;
    private int nonces;

    SharedFileset() {
        send(new CreateFileset(false));
        send(new RequestPermit("bert"));
        bert(Inodes.creation(PAY));
    }

    SharedFileset bert(Modification record) {
        return send(new Reintegrate("bert", 1L, ++records, record));
    }

    SharedFileset put(String path, String text) {
        return send(new SaveFile(path, FolderSamples.blob(text), null, nonce(), conditions, null, false, null));
    }

    SharedFileset makeFolder(String path) {
        return send(new MakeFolder(path, nonce(), conditions, null));
    }

    SharedFileset move(String path, String to) {
        return send(transfer(path, to, true));
    }

    SharedFileset copy(String path, String to) {
        return send(transfer(path, to, false));
    }

    TransferPath transfer(String path, String to, boolean move) {
        return new TransferPath(path, to, move, true, nonce(), conditions);
    }

    SharedFileset delete(String path) {
        return send(new DeletePath(path, conditions, ""));
    }

    /** The requests that follow give its token. */
    SharedFileset lock(String path) {
        String token = nonce();
        send(new TakeLock(path, token, true, false, "", 3600L, Preconditions.none()));
        conditions = Preconditions.presenting(List.of(token));
        return this;
    }

    SharedFileset unlock(String path) {
        return send(new ReleaseLock(path, conditions.getTokens().get(0), false)).withoutToken();
    }

    SharedFileset withoutToken() {
        conditions = Preconditions.none();
        return this;
    }

    SharedFileset pass(Duration time) {
        sandbox.moveClock(time);
        FolderSamples.fireTimers(sandbox);
        sandbox.verify();
        return this;
    }

    SharedFileset send(SpecificRecord command) {
        assertThat(sandbox.submit(KEY, command)).as("%s", command).isNotInstanceOf(Refusal.class);
        sandbox.verify();
        return this;
    }

    String refusalOf(SpecificRecord command) {
        return ((Refusal) sandbox.submit(KEY, command)).getError();
    }

    Resource find(String path) {
        return (Resource) sandbox.read(KEY, new ReadPath(path, Preconditions.none()));
    }

    Inode at(String path) {
        return find(path).getInode();
    }

    List<Inode> inodes() {
        return ((DirPage) sandbox.read(KEY, new ReadDir(null, null))).getInodes();
    }

    List<ConflictInfo> conflicts() {
        return ((ConflictList) sandbox.read(KEY, new ListConflicts(null))).getConflicts();
    }

    List<Modified> log() {
        return sandbox.events().stream()
                .map(Event::payload)
                .filter(Modified.class::isInstance)
                .map(Modified.class::cast)
                .toList();
    }

    /** Asserts what pay.xlsx holds, and what its one conflict copy does. */
    void assertConflict(String kept, String diverted) {
        assertThat(at(NAME).getContent()).isEqualTo(FolderSamples.blob(kept));
        List<String> copies = conflicts().stream()
                .map(ConflictInfo::getOther)
                .filter(Objects::nonNull)
                .toList();
        assertThat(copies).hasSize(1);
        assertThat(at(copies.get(0)).getContent()).isEqualTo(FolderSamples.blob(diverted));
        assertThat(at(copies.get(0)).getPermissions()).isEqualTo(0600);
    }

    private String nonce() {
        return "n" + nonces++;
    }
}
