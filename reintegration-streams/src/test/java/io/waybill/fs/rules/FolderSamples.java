package io.waybill.fs.rules;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.Blob;
import io.waybill.avro.Kind;
import io.waybill.avro.fs.FilesetCreated;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.Modification;
import io.waybill.avro.fs.Modified;
import io.waybill.avro.fs.PermitGranted;
import io.waybill.avro.fs.Reintegrate;
import io.waybill.avro.fs.StampingStarted;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.eventlog.chunks.Chunks;
import io.waybill.eventlog.testkit.PartitionSandbox;
import io.waybill.eventlog.testkit.RuleScenario;
import io.waybill.fs.rules.state.Inodes;
import java.util.List;
import java.util.stream.Stream;

/** Inodes and events for the tests of the rules. */
final class FolderSamples {
    private FolderSamples() {}

    static Inode file(long id, long parent, String name, String text) {
        return new Inode(id, parent, name, Kind.FILE, false, 0L, blob(text), "", null);
    }

    static Inode folder(long id, long parent, String name) {
        return new Inode(id, parent, name, Kind.FOLDER, false, 0L, Blobs.empty(), "", null);
    }

    static Modification edit(Inode file, String text) {
        return Inodes.update(file, Inodes.withContent(file, blob(text)));
    }

    static Blob blob(String text) {
        return new Blob((long) text.length(), 0, List.of(Chunks.refOf(text.getBytes(UTF_8))));
    }

    /** A fileset in which anna has done these things, and bert holds the permit. */
    static RuleScenario given(Modification... earlier) {
        return givenUnstamped(earlier).given(new StampingStarted());
    }

    /** The same, as an edition before the third has left it. */
    static RuleScenario givenUnstamped(Modification... earlier) {
        RuleScenario scenario = new RuleScenario(FolderRulebook.RULES, "docs")
                .given(new FilesetCreated(false), new PermitGranted("bert", 1L));
        Stream.of(earlier).forEach(record -> scenario.given(new Modified("anna", record, "", null)));
        return scenario;
    }

    static Reintegrate bert(long number, Modification record) {
        return new Reintegrate("bert", 1L, number, record);
    }

    static void fireTimers(PartitionSandbox sandbox) {
        for (int fired = 0; sandbox.fireTimer(); fired++) {
            assertThat(fired).as("timers that were due").isLessThan(1000);
        }
    }
}
