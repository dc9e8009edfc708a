package io.waybill.fs.rules;

import static io.waybill.fs.rules.FolderSamples.folder;
import static io.waybill.fs.rules.state.Inodes.ROOT;
import static io.waybill.fs.rules.state.Inodes.creation;
import static io.waybill.fs.rules.state.Inodes.deletion;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.fs.ForgetHistory;
import io.waybill.avro.fs.GravesSwept;
import io.waybill.avro.fs.HistoryForgotten;
import io.waybill.avro.fs.LogSwept;
import io.waybill.avro.fs.Modification;
import io.waybill.avro.fs.SweepGraves;
import io.waybill.avro.fs.SweepLog;
import io.waybill.eventlog.testkit.RuleScenario;
import java.time.Duration;
import java.time.Instant;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;

class GraveRulesTest {
    private final SharedFileset share = new SharedFileset();

    @Test
    void noRowStaysOfDeletedOrMergedFoldersOnceTheirHistoryIsForgotten() {
        SharedFileset fresh = new SharedFileset();
        int rows = forgetAll(fresh);
        share.bert(creation(folder(2, ROOT, "box")))
                .bert(creation(folder(3, ROOT, "box")))
                .bert(deletion(folder(2, ROOT, "box")));
        assertThat(forgetAll(share)).isEqualTo(rows);
    }

    @Test
    void theGravesOfAnEarlierEditionGoInSteps() {
        RuleScenario docs = FolderSamples.givenUnstamped(LongStream.range(1, 700)
                        .mapToObj(id -> deletion(folder(id, ROOT, "d")))
                        .toArray(Modification[]::new))
                .given(new HistoryForgotten(699L));
        docs.when(new SweepLog())
                .then(
                        new LogSwept(699L),
                        new GravesSwept(LongStream.rangeClosed(1, 500).boxed().toList(), 500L));
        docs.when(new SweepGraves(500L))
                .then(new GravesSwept(LongStream.range(501, 700).boxed().toList(), null));
    }

    @Test
    void aFolderThatWasDeletedLaterStillComesBack() {
        Instant before = share.bert(creation(folder(2, ROOT, "box"))).sandbox.now();
        share.pass(Duration.ofSeconds(1))
                .bert(deletion(folder(2, ROOT, "box")))
                .send(new ForgetHistory(before))
                .pass(Duration.ZERO);
        assertThat(share.bert(creation(FolderSamples.file(3, 2, "note", "text")))
                        .at("box/note")
                        .getId())
                .isEqualTo(3);
    }

    private static int forgetAll(SharedFileset share) {
        return share.send(new ForgetHistory(share.sandbox.now()))
                .pass(Duration.ZERO)
                .sandbox
                .rows();
    }
}
