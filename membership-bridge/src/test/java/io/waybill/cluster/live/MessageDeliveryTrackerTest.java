package io.waybill.cluster.live;

import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.ece.Deliver;
import io.waybill.avro.ece.Sent;
import io.waybill.cluster.live.WatchedCluster.Player;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;

class MessageDeliveryTrackerTest {
    private static final byte[] HELLO = {1, 2, 3};

    private final WatchedCluster crew = new WatchedCluster();
    private final Player a = crew.join("a");
    private final Player b = crew.join("b");
    private final Player c = crew.join("c");

    private List<String> outcomes() {
        return a.heard(Sent.class).stream()
                .map(sent ->
                        sent.getRefusal() == null ? "sent" : sent.getRefusal().getError())
                .toList();
    }

    @Test
    void aBroadcastIsSentWhenTheLastMemberHasAcknowledgedIt() {
        c.acknowledging = false;
        a.post(1, null, HELLO);
        assertThat(List.of(a, b, c))
                .allMatch(member -> member.heard(Deliver.class).size() == 1);
        assertThat(outcomes()).isEmpty();
        c.acknowledging = true;
        crew.pass(1);
        assertThat(outcomes()).containsExactly("sent");
    }

    @Test
    void aLargeMessageReachesItsOneAddresseeWhole() {
        byte[] body = new byte[300_000];
        new Random(1).nextBytes(body);
        a.post(1, "b", body);
        assertThat(b.heard(Deliver.class)).extracting(Deliver::getBody).containsExactly(ByteBuffer.wrap(body));
        assertThat(c.heard(Deliver.class)).isEmpty();
        assertThat(outcomes()).containsExactly("sent");
    }

    @Test
    void theSenderHearsOfAMemberThatLeftBeforeItAcknowledged() {
        c.acknowledging = false;
        a.post(1, null, HELLO);
        c.session.onClosed();
        crew.pass(1);
        assertThat(outcomes()).containsExactly("MemberLeft");
    }

    @Test
    void aMessageThatIsRepeatedAfterALostAnswerIsDeliveredOnce() {
        crew.service().loseNextAnswer();
        a.post(1, "b", HELLO);
        a.post(1, "b", HELLO);
        assertThat(outcomes()).containsExactly("OutcomeUnknown", "sent");
        assertThat(b.heard(Deliver.class)).hasSize(1);
    }

    @Test
    void aMessageOverTheLimitIsRefusedByName() {
        a.post(1, null, new byte[MemberSession.MAX_MESSAGE_BYTES + 1]);
        assertThat(outcomes()).containsExactly("MessageTooLarge");
        assertThat(b.heard(Deliver.class)).isEmpty();
    }
}
