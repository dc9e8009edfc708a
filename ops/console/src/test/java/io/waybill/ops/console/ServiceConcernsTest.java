package io.waybill.ops.console;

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

class ServiceConcernsTest {
    private static final Instant NOW = Instant.parse("2030-01-31T12:00:00Z");

    private final ServiceConcerns judge = new ServiceConcerns(NOW);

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
                .extracting(Concern::what)
                .containsExactly("1,200 messages waiting, the oldest since 2030-01-31T10:00:00Z.");
        assertThat(judge.of(group(Duration.ofHours(2), 0, true)))
                .singleElement()
                .extracting(Concern::remedy)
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

        assertThat(judge.of(spool.setMaxBytes(1200).build())).isEmpty();
        assertThat(judge.of(spool.setMaxBytes(1000).build()))
                .extracting(Concern::state)
                .containsExactly("full");
        assertThat(judge.of(spool.setWhenFull(WhenFull.DROP_OLDEST).build())).isEmpty();

        SpoolInfo held = spool.setWhenFull(WhenFull.DROP_SETTLED)
                .setFullOfUnsettled(true)
                .build();
        assertThat(judge.of(held)).extracting(Concern::state).containsExactly("full");
        assertThat(judge.of(held, new SessionInfo("tablet", "anna", NOW, null, 1, NOW, true)))
                .extracting(Concern::where)
                .containsExactly("a, client tablet");
        assertThat(judge.of(held, new SessionInfo("phone", "anna", NOW, null, 1, NOW, false)))
                .isEmpty();
    }

    @Test
    void aLinkCanBeDownAndOverItsBudget() {
        assertThat(judge.of(link(Duration.ZERO)
                        .setUp(false)
                        .setBudgetSpent(true)
                        .setLimit("the budget is spent")
                        .build()))
                .extracting(Concern::state)
                .containsExactly("link down", "over budget");
    }

    @Test
    void deadLettersLeadToTheirGroupAndAreForThoseWhoMayReadTheSpool() {
        assertThat(judge.of(group(Duration.ZERO, 1, false))).singleElement().satisfies(concern -> {
            assertThat(concern.page()).isEqualTo("spools?name=a%26b&group=c+d");
            assertThat(concern.need().name()).isEqualTo("a&b");
        });
    }

    @Test
    void heldDeletionsAreToldFromOtherTroubles() {
        ReplicaInfo laptop =
                new ReplicaInfo("laptop", 1L, 1L, 0L, NOW, List.of("MassDelete: 30 of 40 files are gone", "a: denied"));

        assertThat(judge.of(new FilesetInfo("docs", false, 40L, 400L, 0L, 1L, null, List.of(laptop))))
                .extracting(Concern::state)
                .containsExactly("deletions held", "folder waiting");
    }
}
