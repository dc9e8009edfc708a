package io.waybill.ops.node.health;

import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.fs.FilesetInfo;
import io.waybill.avro.fs.ReplicaInfo;
import io.waybill.avro.link.LinkInfo;
import io.waybill.avro.spool.GroupInfo;
import io.waybill.avro.spool.SessionInfo;
import io.waybill.avro.spool.SpoolInfo;
import io.waybill.avro.spool.WhenFull;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import org.junit.jupiter.api.Test;

class ServiceChecksTest {
    private static final Instant NOW = Instant.parse("2030-01-31T12:00:00Z");

    private final ServiceChecks judge = new ServiceChecks(NOW, false);

    private static LinkInfo.Builder link(Duration oldest) {
        return LinkInfo.newBuilder()
                .setSite("shore")
                .setUp(true)
                .setPeer(null)
                .setBacklog(1200)
                .setBacklogBytes(9000)
                .setOldest(NOW.minus(oldest))
                .setHeld(List.of())
                .setLastError(null);
    }

    private static GroupInfo group(Duration oldest, long dead, boolean paused) {
        return new GroupInfo(
                "a&b",
                "c d",
                3L,
                1,
                dead,
                0L,
                0L,
                NOW.minus(oldest),
                false,
                List.of(),
                30_000L,
                5,
                1000L,
                paused,
                null);
    }

    @Test
    void aBacklogCountsOnlyOnceItIsOld() {
        assertThat(judge.of(link(Duration.ofMinutes(59)).build())).isEmpty();
        assertThat(judge.of(group(Duration.ofMinutes(59), 0, false))).isEmpty();

        assertThat(judge.of(link(Duration.ofHours(2)).build()))
                .extracting(Finding::cause)
                .containsExactly("the link to shore has 1,200 messages waiting, the oldest since 2030-01-31T10:00:00Z");
        assertThat(judge.of(group(Duration.ofHours(2), 0, true)))
                .singleElement()
                .extracting(Finding::remedy)
                .asString()
                .contains("--resume");
    }

    @Test
    void aSpoolIsFullWhenAnotherMessageLikeItsOthersWouldNotFit() {
        SpoolInfo.Builder spool = SpoolInfo.newBuilder()
                .setName("a")
                .setLastSeq(3)
                .setReplayPointer(0)
                .setCheckpointPointer(0)
                .setPlayThrough(true)
                .setMaxMessages(0)
                .setSweeping(false)
                .setMessages(3)
                .setBytes(900);

        assertThat(ServiceChecks.isFull(spool.setMaxBytes(1200).build())).isFalse();
        assertThat(ServiceChecks.isFull(spool.setMaxBytes(1000).build())).isTrue();
        assertThat(ServiceChecks.isFull(spool.setWhenFull(WhenFull.DROP_OLDEST).build()))
                .isFalse();
        SpoolInfo held = spool.setWhenFull(WhenFull.DROP_SETTLED)
                .setFullOfUnsettled(true)
                .build();
        assertThat(ServiceChecks.isFull(held)).isTrue();
        assertThat(ServiceChecks.ofFull(held, List.of(group(Duration.ZERO, 0, false)))
                        .cause())
                .endsWith("the group c d waits for 3");
        assertThat(judge.of(held, new SessionInfo("tablet", "anna", NOW, null, 1, NOW, true)))
                .extracting(finding -> finding.subject().title())
                .containsExactly("a, client tablet");
        assertThat(judge.of(held, new SessionInfo("phone", "anna", NOW, null, 1, NOW, false)))
                .isEmpty();
        assertThat(new ServiceChecks(NOW, true).of(held, new SessionInfo("a phone", "anna", NOW, null, 1, NOW, false)))
                .as("while the disk is short")
                .extracting(Finding::remedy)
                .containsExactly("if it will not be back, run: waybill spool end-session a 'a phone'");
    }

    @Test
    void aLinkCanBeDownAndOverItsBudget() {
        assertThat(judge.of(link(Duration.ZERO)
                        .setUp(false)
                        .setBudgetSpent(true)
                        .setLimit("the budget is spent")
                        .build()))
                .extracting(Finding::name)
                .containsExactly("LinkDown", "LinkHeldBack");
    }

    @Test
    void deadLettersLeadToTheirGroupAndAreForThoseWhoMayReadTheSpool() {
        assertThat(judge.of(group(Duration.ZERO, 1, false))).singleElement().satisfies(finding -> {
            assertThat(finding.subject().page()).isEqualTo("spools?name=a%26b&group=c+d");
            assertThat(finding.subject().need().name()).isEqualTo("a&b");
        });
    }

    @Test
    void heldDeletionsAreToldFromOtherTroubles() {
        ReplicaInfo laptop =
                new ReplicaInfo("laptop", 1L, 1L, 0L, NOW, List.of("MassDelete: 30 of 40 files are gone", "a: denied"));

        assertThat(judge.of(new FilesetInfo("docs", false, 40L, 400L, 0L, 1L, null, List.of(laptop))))
                .extracting(Finding::name)
                .containsExactly("DeletionsHeld", "FolderWaiting");
    }
}
