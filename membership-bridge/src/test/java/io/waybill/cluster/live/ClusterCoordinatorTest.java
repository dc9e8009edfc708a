package io.waybill.cluster.live;

import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.Refusal;
import io.waybill.avro.ece.Evicted;
import io.waybill.avro.ece.NextView;
import io.waybill.avro.ece.Welcome;
import io.waybill.cluster.live.WatchedCluster.Player;
import java.util.List;
import org.junit.jupiter.api.Test;

class ClusterCoordinatorTest {
    private final WatchedCluster crew = new WatchedCluster();
    private final Player a = crew.join("a");
    private final Player b = crew.join("b");

    @Test
    void aJoinerIsWelcomedIntoTheViewThatTheOthersAreToldOf() {
        assertThat(a.heard(Welcome.class)).singleElement().matches(welcome -> !welcome.getQuorum());
        assertThat(b.heard(Welcome.class).get(0).getNodes()).containsExactly("a", "b");
        assertThat(a.heard(NextView.class))
                .singleElement()
                .matches(view -> view.getQuorum() && view.getJoined().equals(List.of("b")));
    }

    @Test
    void aSilentMemberIsEvictedOnlyAfterItsLeaseHasRunOut() {
        b.beating = false;
        crew.pass(4);
        assertThat(b.lease()).isPositive().isLessThan(4000);
        assertThat(crew.view()).containsExactly("a", "b");
        crew.pass(2);
        assertThat(crew.view()).containsExactly("a");
        assertThat(b.heard(Evicted.class)).hasSize(1);
    }

    @Test
    void aClosedConnectionIsALeaveAtOnce() {
        b.session.onClosed();
        crew.pass(1);
        assertThat(crew.view()).containsExactly("a");
    }

    @Test
    void aNameThatIsTakenOrNotConfiguredIsRefused() {
        assertThat(crew.join("a").heard(Refusal.class))
                .extracting(Refusal::getError)
                .containsExactly("NameInUse");
        assertThat(crew.join("z").heard(Refusal.class))
                .extracting(Refusal::getError)
                .containsExactly("NotConfigured");
        assertThat(crew.view()).containsExactly("a", "b");
    }

    @Test
    void withoutTheLogItGrantsNoLeaseAndBlamesNoMemberForItsOwnOutage() {
        crew.service().setReachable(false);
        crew.pass(5);
        b.beating = false;
        crew.pass(60);
        assertThat(a.lease()).isZero();
        crew.service().setReachable(true);
        crew.pass(8);
        assertThat(a.lease()).isPositive();
        assertThat(crew.view()).containsExactly("a", "b");
        crew.pass(6);
        assertThat(crew.view()).containsExactly("a");
    }

    @Test
    void aSuccessorTakesBackThoseWhoResumeAndEvictsTheRestAfterAGrace() {
        crew.restart();
        Player resumed = a.resume();
        crew.pass(8);
        assertThat(resumed.heard(Welcome.class).get(0).getNodes()).containsExactly("a", "b");
        assertThat(crew.view()).containsExactly("a", "b");
        crew.pass(4);
        assertThat(crew.view()).containsExactly("a");
    }

    @Test
    void aNodeThatLosesThePartitionSendsItsMembersAwayAndEvictsNone() {
        crew.service().disown("crew");
        crew.pass(30);
        assertThat(a.heard(Refusal.class)).extracting(Refusal::getError).containsExactly("Unavailable");
        assertThat(a.closed).isTrue();
        assertThat(crew.view()).containsExactly("a", "b");
    }
}
