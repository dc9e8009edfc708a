package io.waybill.cluster.rules;

import static io.waybill.cluster.rules.ClusterProblems.DAMPED;
import static io.waybill.cluster.rules.ClusterProblems.NAME_IN_USE;
import static io.waybill.cluster.rules.ClusterProblems.NOT_A_MEMBER;
import static io.waybill.cluster.rules.ClusterProblems.NOT_CONFIGURED;
import static io.waybill.cluster.rules.ClusterProblems.SUPERSEDED;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.cluster.AddNode;
import io.waybill.avro.cluster.ClaimLead;
import io.waybill.avro.cluster.ClusterCreated;
import io.waybill.avro.cluster.ClusterInfo;
import io.waybill.avro.cluster.CoordinatorChanged;
import io.waybill.avro.cluster.CreateCluster;
import io.waybill.avro.cluster.Departure;
import io.waybill.avro.cluster.FeedItem;
import io.waybill.avro.cluster.FeedPage;
import io.waybill.avro.cluster.Join;
import io.waybill.avro.cluster.LeadTaken;
import io.waybill.avro.cluster.Leading;
import io.waybill.avro.cluster.Leave;
import io.waybill.avro.cluster.Member;
import io.waybill.avro.cluster.MemberJoined;
import io.waybill.avro.cluster.MemberLeft;
import io.waybill.avro.cluster.NodeRemoved;
import io.waybill.avro.cluster.Note;
import io.waybill.avro.cluster.Placed;
import io.waybill.avro.cluster.Post;
import io.waybill.avro.cluster.ReadFeed;
import io.waybill.avro.cluster.RemoveNode;
import io.waybill.avro.cluster.ShowCluster;
import io.waybill.avro.cluster.TakeOver;
import io.waybill.avro.cluster.Transition;
import io.waybill.eventlog.testkit.PartitionSandbox;
import io.waybill.eventlog.testkit.RuleScenario;
import io.waybill.eventlog.testkit.RulebookSimulation;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Optional;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ClusterRulesTest {
    private static Member member(String node) {
        return new Member(node, "first");
    }

    private static RuleScenario cluster(String configured, @Nullable String tieBreaker, String members) {
        RuleScenario cluster = new RuleScenario(ClusterRulebook.RULES, "store")
                .given(
                        new ClusterCreated(new CreateCluster(List.of(configured.split(" ", -1)), 5000L, tieBreaker)),
                        new CoordinatorChanged("here"));
        Stream.of(members.split(" ", -1)).forEach(node -> cluster.given(new MemberJoined(member(node))));
        return cluster;
    }

    private static Post post(Member from, @Nullable String to) {
        return new Post(new Note(from, to, 1L, 0L, ByteBuffer.allocate(0), List.of()));
    }

    @ParameterizedTest
    @CsvSource({
        "a b c d e,,a b,false",
        "a b c d e,,a b c,true",
        "a b c d,,a b,false",
        "a b c d,a,a b,true",
        "a b c d,c,a b,false",
        "a b c d,a,a,false"
    })
    void quorumIsAStrictMajorityAndTheTieBreakerCountsOnlyAtHalf(
            String configured, String tieBreaker, String members, boolean quorum) {
        assertThat(cluster(configured, tieBreaker, members)
                        .read(new ShowCluster(), ClusterInfo.class)
                        .getQuorum())
                .isEqualTo(quorum);
    }

    @Test
    void onlyAConfiguredNameJoinsAndOnlyOnce() {
        cluster("a b", null, "a").when(new Join("here", member("z"))).thenRefused(NOT_CONFIGURED);
        cluster("a b", null, "a")
                .when(new Join("here", new Member("a", "second")))
                .thenRefused(NAME_IN_USE);
        cluster("a b", null, "a")
                .when(new Join("here", member("b")))
                .then(new MemberJoined(member("b")))
                .andAnswers(new Placed(2L));
    }

    @Test
    void neitherAFormerCoordinatorNorAFormerIncarnationEndsAMembership() {
        cluster("a", null, "a")
                .when(new Leave("there", member("a"), Departure.SILENT))
                .thenRefused(SUPERSEDED);
        cluster("a", null, "a")
                .when(new Leave("here", new Member("a", "older"), Departure.SILENT))
                .then();
    }

    @Test
    void aNodeThatFlapsWaitsLongerEachTime() {
        RuleScenario cluster = cluster("a b", null, "a");
        IntStream.range(0, 5)
                .forEach(flap ->
                        cluster.given(new MemberJoined(member("b")), new MemberLeft(member("b"), Departure.CLOSED)));
        cluster.after(Duration.ofSeconds(3)).when(new Join("here", member("b"))).thenRefused(DAMPED);
        cluster.after(Duration.ofSeconds(1)).when(new Join("here", member("b"))).then(new MemberJoined(member("b")));
    }

    @Test
    void bothEndsOfAMessageMustBeMembers() {
        cluster("a b", null, "a").when(post(member("a"), "b")).thenRefused(NOT_A_MEMBER);
        cluster("a b", null, "a").when(post(member("b"), null)).thenRefused(NOT_A_MEMBER);
    }

    @Test
    void aRemovedNodeStopsCountingInANewView() {
        RuleScenario cluster = cluster("a b c", null, "a b");
        cluster.when(new RemoveNode("b")).then(new NodeRemoved("b"));
        assertThat(cluster.read(new ReadFeed(2L), FeedPage.class).getItems())
                .containsExactly(new FeedItem(3L, new Transition(3L, false, null, null, List.of("a", "c"))));
    }

    @Property(seed = "8", tries = 15)
    void theTransitionsAddUpToTheView(@ForAll long seed) {
        Deque<SpecificRecord> setUp = new ArrayDeque<>(
                List.of(new CreateCluster(List.of("n0", "n1", "n2"), 5000L, "n0"), new TakeOver("here")));
        PartitionSandbox sandbox = RulebookSimulation.run(
                ClusterRulebook.RULES,
                (random, box) -> {
                    Member some = member("n" + random.nextInt(5));
                    return new RulebookSimulation.Move(
                            "store",
                            !setUp.isEmpty()
                                    ? setUp.remove()
                                    : switch (random.nextInt(7)) {
                                        case 0 -> new AddNode(some.getNode());
                                        case 1 -> new RemoveNode(some.getNode());
                                        case 2 -> new Leave("here", some, Departure.SILENT);
                                        case 3 -> post(some, null);
                                        default -> new Join("here", some);
                                    });
                },
                seed,
                100);
        List<String> nodes = new ArrayList<>();
        long transid = 0;
        for (FeedItem item : ((FeedPage) sandbox.read("store", new ReadFeed(0L))).getItems()) {
            if (item.getContent() instanceof Transition view) {
                assertThat(view.getTransid()).isEqualTo(++transid);
                Optional.ofNullable(view.getLeft())
                        .ifPresent(
                                left -> assertThat(nodes.remove(left.getNode())).isTrue());
                Optional.ofNullable(view.getJoined()).ifPresent(joined -> nodes.add(joined.getNode()));
            } else {
                assertThat(nodes).contains(((Note) item.getContent()).getFrom().getNode());
            }
        }
        assertThat(((ClusterInfo) sandbox.read("store", new ShowCluster())).getNodes())
                .isEqualTo(nodes);
    }

    @Test
    void theFirstToAskInThePresentViewWithQuorumLeads() {
        cluster("a b c", null, "a").when(new ClaimLead("a", 1L)).thenRefused(ClusterProblems.NOT_LEADER);
        RuleScenario cluster = cluster("a b c", null, "a b");

        cluster.when(new ClaimLead("b", 1L)).thenRefused(ClusterProblems.NOT_LEADER);
        cluster.when(new ClaimLead("c", 2L)).thenRefused(NOT_A_MEMBER);
        cluster.when(new ClaimLead("b", 2L)).then(new LeadTaken("b", 2L)).andAnswers(new Leading(2L, 0L, 5000L));
        cluster.given(new MemberJoined(member("c")));
        cluster.when(new ClaimLead("a", 3L)).thenRefused(ClusterProblems.NOT_LEADER);
        cluster.when(new ClaimLead("b", 3L)).then().andAnswers(new Leading(2L, 0L, 5000L));
    }

    @ParameterizedTest
    @CsvSource({"LEFT,0", "CLOSED,6250", "SILENT,6250"})
    void theNextLeaderWaitsUnlessTheLastHasSaidThatItStopped(Departure how, long waitMillis) {
        cluster("a b c", null, "a b c")
                .given(new LeadTaken("a", 3L), new MemberLeft(member("a"), how))
                .when(new ClaimLead("c", 4L))
                .then(new LeadTaken("c", 4L))
                .andAnswers(new Leading(4L, waitMillis, 5000L));
    }
}
