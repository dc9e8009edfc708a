package io.waybill.spool;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.waybill.avro.Refusal;
import io.waybill.avro.spool.Acknowledge;
import io.waybill.avro.spool.Destination;
import io.waybill.avro.spool.Jobs;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.Priority;
import io.waybill.avro.spool.RemoveGroup;
import io.waybill.avro.spool.RemoveSpool;
import io.waybill.avro.spool.Retry;
import io.waybill.avro.spool.SetGroup;
import io.waybill.avro.spool.SetRoute;
import io.waybill.avro.spool.SpoolMessage;
import io.waybill.avro.spool.Spooled;
import io.waybill.avro.spool.Take;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.SiteNames;
import io.waybill.eventlog.host.Authenticator;
import io.waybill.eventlog.host.Bearer;
import io.waybill.eventlog.sites.SiteService;
import io.waybill.eventlog.testkit.ManualTimers;
import io.waybill.eventlog.testkit.MemoryHost;
import io.waybill.eventlog.testkit.MemoryService;
import io.waybill.eventlog.testkit.PartitionSandbox;
import io.waybill.spool.rules.SpoolRulebook;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

/** Takes that wait, admission and metrics, on the host in memory. */
class SpoolGroupsTest {
    private static final Bearer ANYONE = Authenticator.open().identify(null).join();

    private final ManualTimers clock = new ManualTimers();
    private final MemoryHost host = new MemoryHost(clock);
    private final SpoolService spools =
            new SpoolService(host, new SiteService(host, new SiteNames("ship", List.of("shore")), 1), 1 << 20);
    private final MemoryService service = host.service(SpoolRulebook.RULES);

    private CompletableFuture<Jobs> take(String id, int seconds) {
        CompletableFuture<Jobs> taken = spools.groups()
                .take(
                        ANYONE,
                        new Call("jobs", id, Take.newBuilder().setGroup("g").build()),
                        Duration.ofSeconds(seconds));
        clock.pass(Duration.ofMillis(20));
        return taken;
    }

    private void put(Message.Builder message) {
        assertThat(service.call("jobs", new SpoolMessage(message.build()))).isInstanceOf(Spooled.class);
        clock.pass(Duration.ofMillis(20));
    }

    private static List<String> triesOf(CompletableFuture<Jobs> taken) {
        assertThat(taken).isCompleted();
        return taken.join().getMessages().stream()
                .map(job -> job.getSeq() + " try " + job.getTry$())
                .toList();
    }

    @Test
    void aMessageGoesAtOnceToALiveTakerAndNotToOneThatHasGone() {
        take("gone", 60).cancel(false);
        CompletableFuture<Jobs> live = take("live", 60);
        put(Message.newBuilder());
        assertThat(triesOf(live)).containsExactly("1 try 1");
    }

    @Test
    void oneThatGoesWhileItsTakeIsBeingDecidedGivesTheMessageBack() {
        CompletableFuture<Jobs> gone = take("gone", 60);
        CompletableFuture<Jobs> live = take("live", 60);
        service.setLatency(Duration.ofMillis(50));
        service.submit(
                "anna",
                List.of(Call.of("jobs", new SpoolMessage(Message.newBuilder().build()))));
        clock.pass(Duration.ofMillis(10));
        gone.cancel(false);
        clock.pass(Duration.ofMillis(300));
        assertThat(triesOf(live)).containsExactly("1 try 1");
    }

    @Test
    void waitingLogsNothingAndEndsEmpty() {
        CompletableFuture<Jobs> idle = take("idle", 45);
        int events = service.log().events().size();
        clock.pass(Duration.ofSeconds(44));
        assertThat(idle).isNotDone();
        clock.pass(Duration.ofSeconds(1));
        assertThat(triesOf(idle)).isEmpty();
        assertThat(service.log().events()).hasSize(events);
    }

    @Test
    void aTakerIsWokenByTheEndOfADelayABackoffAndALease() {
        put(Message.newBuilder().setDelayMillis(3000L));
        CompletableFuture<Jobs> first = take("first", 60);
        CompletableFuture<Jobs> second = take("second", 60);
        CompletableFuture<Jobs> third = take("third", 60);
        clock.pass(Duration.ofSeconds(3));
        service.call(
                "jobs", new Retry("g", List.of(first.join().getMessages().get(0).getReceipt()), ""));
        clock.pass(Duration.ofMillis(1010));
        assertThat(triesOf(second)).containsExactly("1 try 2");
        clock.pass(Duration.ofSeconds(30));
        assertThat(triesOf(third)).containsExactly("1 try 3");
    }

    @Test
    void aTakeThatIsRepeatedGetsItsLeaseOrAnotherOnceThatHasEnded() {
        put(Message.newBuilder());
        Jobs first = take("same", 0).join();
        assertThat(first.getCreated()).isTrue();
        assertThat(take("same", 0).join().getMessages()).isEqualTo(first.getMessages());
        clock.pass(Duration.ofSeconds(31));
        assertThat(triesOf(take("same", 0))).containsExactly("1 try 2");
    }

    @Test
    void takersAreToldThatTheirSpoolHasGoneAndDoNotBringItBack() {
        List<CompletableFuture<Jobs>> waiting = List.of(take("a", 60), take("b", 60));
        service.call("jobs", new RemoveSpool(false));
        clock.pass(Duration.ofMillis(20));
        assertThat(waiting)
                .allSatisfy(
                        taken -> assertThatThrownBy(() -> taken.getNow(null)).hasMessageContaining("has been removed"));
        assertThat(spools.list("", 10).join().getSpools()).isEmpty();
    }

    @Test
    void theMetricsFollowTheGroups() {
        put(Message.newBuilder());
        put(Message.newBuilder());
        take("one", 0);
        clock.pass(Duration.ofSeconds(6));
        assertThat(host.gaugeValues())
                .containsEntry("waybill.group.waiting[spool, jobs, group, g]", 1L)
                .containsEntry("waybill.group.in.flight[spool, jobs, group, g]", 1L)
                .containsEntry("waybill.group.oldest.age.seconds[spool, jobs, group, g]", 6L);
        service.call("jobs", new RemoveGroup("g"));
        clock.pass(Duration.ofSeconds(5));
        assertThat(host.gaugeValues()).isEmpty();
    }

    static Stream<Arguments> badCommands() {
        return Stream.of(
                bad("BadDelay", draft -> draft.setDelayMillis(-1L)),
                bad(
                        "BadDelay",
                        draft -> draft.setDelayMillis(Duration.ofDays(36_525).toMillis())),
                bad("BadDelay", draft -> draft.setDelayMillis(Long.MAX_VALUE)),
                bad(
                        "BadDelay",
                        draft -> draft.setDelayMillis(60_000L).setExpires(PartitionSandbox.START.plusSeconds(5))),
                bad("BadSubject", draft -> draft.setSubject("a/#")),
                bad("BadSubject", draft -> draft.setSubject("")),
                bad("BadHeader", draft -> draft.setHeaders(Map.of("a b", "c"))),
                bad("BadHeader", draft -> draft.setHeaders(Map.of("a", "b\0"))),
                bad("BadHeader", draft -> draft.setHeaders(Map.of("a", "b".repeat(33_000)))),
                bad("BadName", draft -> draft.setOrderKey("")),
                bad("BadParameter", draft -> draft.setVia(List.of("shore:jobs"))),
                Arguments.of(
                        "BadFilter",
                        SetGroup.newBuilder()
                                .setGroup("g")
                                .setSubjects(List.of("#/a"))
                                .build()),
                Arguments.of(
                        "BadParameter",
                        SetGroup.newBuilder().setGroup("g").setMaxTries(0).build()),
                Arguments.of("BadParameter", new Take("g", 0, 1, null, true)),
                Arguments.of("BadName", new Take("\tlocal:other", 1, 1, null, true)),
                Arguments.of("BadReceipt", new Acknowledge("g", List.of("17"))),
                Arguments.of(
                        "BadParameter",
                        new SetRoute(new Destination("ship", "jobs", Priority.NORMAL), List.of(), null)),
                Arguments.of(
                        "NoSuchSite", new SetRoute(new Destination("moon", "jobs", Priority.NORMAL), List.of(), null)));
    }

    private static Arguments bad(String error, UnaryOperator<Message.Builder> fault) {
        return Arguments.of(
                error, new SpoolMessage(fault.apply(Message.newBuilder()).build()));
    }

    @ParameterizedTest
    @MethodSource("badCommands")
    void badInputIsNamedAndChangesNothing(String error, SpecificRecord command) {
        assertThat(((Refusal) service.call("jobs", command)).getError()).isEqualTo(error);
        assertThat(service.log().events()).isEmpty();
    }
}
