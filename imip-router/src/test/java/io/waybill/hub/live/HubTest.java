package io.waybill.hub.live;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.waybill.avro.imip.CacheCleaned;
import io.waybill.avro.imip.HubRecord;
import io.waybill.avro.imip.HubStarted;
import io.waybill.avro.imip.ObjectCached;
import io.waybill.avro.imip.ObjectKey;
import io.waybill.avro.imip.RecordFacts;
import io.waybill.avro.imip.ServerAdded;
import io.waybill.avro.imip.ShowHub;
import io.waybill.eventlog.testkit.ManualTimers;
import io.waybill.eventlog.testkit.PartitionSandbox;
import io.waybill.eventlog.testkit.RulebookSimulation;
import io.waybill.hub.protocol.HelloMessages;
import io.waybill.hub.protocol.ImipError;
import io.waybill.hub.protocol.ImipPacket;
import io.waybill.hub.protocol.ImipPeer;
import io.waybill.hub.protocol.PeerConnection;
import io.waybill.hub.rules.HubRulebook;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.function.BooleanSupplier;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import org.apache.avro.specific.SpecificRecord;
import org.junit.jupiter.api.Test;

/** A hub on a clock that the test drives, with lines that only record. */
class HubTest {
    private static final String FORUM = "vic moeps MiniForum 1036";
    private static final String MARGO = "snc mi teaching margo";

    private final ManualTimers timers = new ManualTimers();
    private final Hub hub = new Hub("own", new Hub.Settings("own:1", 1 << 20, 4), timers, new Unlogged());
    private final End asker = mux("snc");
    private final End server = mux("vic");

    private static final class Unlogged implements HubJournal {
        @Override
        public void record(SpecificRecord fact) {}

        @Override
        public void recordCached(ObjectKey key, ImipPacket response, BooleanSupplier stillCached) {}

        @Override
        public void whenDurable(Runnable then) {
            then.run();
        }
    }

    private final class End implements PeerConnection {
        final List<ImipPacket> got = new ArrayList<>();
        final ImipPeer peer = new ImipPeer(this, hub, timers);
        boolean watched;

        @Override
        public boolean isConduit() {
            return watched;
        }

        @Override
        public void send(ImipPacket packet) {
            got.add(packet);
        }

        @Override
        public void close() {}

        @Override
        public String host() {
            return "host" + hashCode();
        }

        void say(String type, Object... fields) {
            peer.receive(ImipPacket.of(type, fields).withRefs(".", "9"));
        }

        void ask(String requester) {
            say("request", "type", "object", "identifier", FORUM, "requester", requester);
        }

        List<ImipPacket> take(String type) {
            List<ImipPacket> taken =
                    got.stream().filter(packet -> packet.is(type)).toList();
            got.removeAll(taken);
            return taken;
        }

        void answer(ImipPacket reply) {
            take("request").forEach(request -> peer.receive(reply.withRefs(request.myRef(), ".")));
        }
    }

    private End greet(String hello, Object... fields) {
        End end = new End();
        end.peer.receive(HelloMessages.of(hello, timers, fields).withRefs(".", "0"));
        assertThat(end.take("welcome")).hasSize(1);
        return end;
    }

    private End mux(String deployment) {
        return greet("hello_mux", "deployment", deployment);
    }

    private ImipPacket cacheable() {
        return ImipPacket.of("response", "cache_until", timers.now().getEpochSecond() + 100);
    }

    private boolean isCached(String requester) {
        asker.ask(requester);
        boolean hit = server.got.stream().noneMatch(packet -> packet.is("request"));
        server.answer(cacheable());
        return hit;
    }

    private List<ServedReply> get() {
        List<ServedReply> answers = new ArrayList<>();
        hub.serve(
                ImipPacket.of("request", "type", "object", "identifier", FORUM, "requester", MARGO, "stale", "yes"),
                answers::add);
        return answers;
    }

    private void fillAndExpire() {
        List<ServedReply> first = get();
        server.answer(cacheable().with("stale_until", timers.now().getEpochSecond() + 1000));
        timers.pass(Duration.ofSeconds(7));
        assertThat(List.of(first.get(0), get().get(0)))
                .extracting(served -> served.source() + " " + served.age())
                .containsExactly("MISS 0", "HIT 7");
        timers.pass(Duration.ofSeconds(100));
    }

    @Test
    void anExpiredEntryStandsInForAnErrorButOnlyForThoseWhoAskAndOnlyUntilItsTime() {
        fillAndExpire();
        server.peer.close();

        asker.ask(MARGO);
        assertThat(asker.take("error")).hasSize(1);
        assertThat(get())
                .extracting(served -> served.source() + " " + served.age())
                .containsExactly("STALE 107");
        assertThat(get().get(0).reply().fields())
                .extracting(field -> field.getName())
                .containsExactly("stale", "age");

        timers.pass(Duration.ofMinutes(15));
        assertThat(get().get(0).reply().get("name")).isEqualTo("NoServer");
    }

    @Test
    void itStandsInForASlowAnswerWhichThenRefreshesIt() {
        fillAndExpire();
        List<ServedReply> patient = get();
        assertThat(patient).isEmpty();

        timers.pass(Duration.ofSeconds(1));
        assertThat(get()).extracting(ServedReply::source).containsExactly(ServedReply.Source.STALE);
        assertThat(server.got).filteredOn(packet -> packet.is("request")).hasSize(1);
        server.answer(cacheable());

        assertThat(patient).extracting(ServedReply::source).containsExactly(ServedReply.Source.STALE);
        assertThat(get()).extracting(ServedReply::source).containsExactly(ServedReply.Source.HIT);
    }

    @Test
    void aCleanAndAnAnswerThatMayNotBeKeptEachLeaveNothingToStandIn() {
        fillAndExpire();
        List<ServedReply> waiting = get();
        asker.say("cache_clean", "key", "MiniForum");
        timers.pass(Duration.ofSeconds(2));
        assertThat(waiting).isEmpty();
        server.answer(ImipPacket.of("response"));

        fillAndExpire();
        get();
        server.answer(ImipPacket.of("response"));
        server.peer.close();
        assertThat(get().get(0).reply().type()).isEqualTo("error");
    }

    @Test
    void itOutlastsTheLossOfAnotherHubAndGoesIfThatHasHadAClean() {
        fillAndExpire();
        server.peer.close();
        greet("hello_hub", "id", "shore", "cleans", "none").peer.close();
        timers.pass(Duration.ofMinutes(5));
        assertThat(get()).extracting(ServedReply::source).containsExactly(ServedReply.Source.STALE);

        greet("hello_hub", "id", "shore", "cleans", "one");
        assertThat(get().get(0).reply().type()).isEqualTo("error");
    }

    @Test
    void aThousandMissesMakeOneRequest() {
        IntStream.range(0, 1000).forEach(each -> asker.ask(MARGO));
        assertThat(server.got).filteredOn(packet -> packet.is("request")).hasSize(1);
        server.answer(cacheable());
        assertThat(asker.take("response")).hasSize(1000);
    }

    @Test
    void afterAnUncacheableAnswerTheOthersGoOnTogether() {
        IntStream.range(0, 10).forEach(each -> asker.ask(MARGO));
        server.answer(ImipPacket.of("response"));
        assertThat(asker.take("response")).hasSize(1);
        assertThat(server.take("request")).hasSize(9);
    }

    @Test
    void aFillThatACleanOvertakesIsAnsweredButNeitherCachedNorJoined() {
        asker.ask(MARGO);
        ImipPacket first = server.take("request").get(0);
        asker.say("cache_clean", "key", "MiniForum 1036");
        assertThat(asker.take("response")).hasSize(1);
        asker.ask(MARGO);
        assertThat(server.take("request")).hasSize(1);
        server.peer.receive(cacheable().withRefs(first.myRef(), "."));
        assertThat(asker.take("response")).hasSize(1);
        assertThat(hub.stats().getEntries()).isZero();
    }

    @Test
    void anEntryIsForOneRequesterAndUntilItsTime() {
        assertThat(List.of(isCached(MARGO), isCached(MARGO), isCached("snc mi teaching bert")))
                .containsExactly(false, true, false);
        timers.pass(Duration.ofSeconds(100));
        assertThat(isCached(MARGO)).isFalse();
    }

    @Test
    void aCleanLooksOnlyAtEntriesThatShareItsRarestWordAndTheSizeIsBounded() {
        for (int user = 0; user < 3000; user++) {
            hub.cache().put(new ObjectKey("object", FORUM, "snc mi teaching u" + user), cacheable());
        }
        assertThat(hub.cache().count()).isBetween(500L, 1024L);
        assertThat(hub.cache().clean(CleanPattern.of(new CacheCleaned("MiniForum * * * * u2999", "", ""))))
                .isEqualTo(1);
        assertThat(hub.cache().clean(CleanPattern.of(new CacheCleaned("MiniForum", "", ""))))
                .isLessThan(1024);
        assertThat(hub.cache().count()).isZero();
    }

    @Test
    void userEntriesAreReachedByTypeAndIdentifier() {
        ObjectKey bert = new ObjectKey("user", "vic moeps bert", "");
        assertThat(Stream.of(
                                new CacheCleaned("bert", "", ""),
                                new CacheCleaned("*", "user", "vic * bert"),
                                new CacheCleaned("*", "ACL", "vic"),
                                new CacheCleaned("*", "", ""))
                        .map(clean -> CleanPattern.of(clean).matches(bert)))
                .containsExactly(false, true, false, true);
    }

    @Test
    void theLeastLoadedServerIsTriedFirstThenTheOthersThenAllAgain() {
        End idle = mux("vic");
        server.say("load", "free", 1, "total", 4);
        idle.say("load", "free", 4, "total", 4);
        asker.ask(MARGO);
        assertThat(server.take("request")).isEmpty();
        idle.answer(ImipPacket.of("busy"));
        server.answer(ImipPacket.of("busy"));
        assertThat(idle.take("request")).isEmpty();
        timers.pass(Duration.ofMillis(10));
        idle.answer(ImipPacket.of("response"));
        assertThat(asker.take("response")).hasSize(1);
    }

    @Test
    void theRequestsOfAServerThatDiesGoElsewhereOrFailAtOnce() {
        asker.ask(MARGO);
        End second = mux("vic");
        server.peer.close();
        assertThat(second.take("request")).hasSize(1);
        second.peer.close();
        assertThat(asker.take("error")).singleElement().matches(ImipError.NO_SERVER::is);
    }

    @Test
    void aReplyAfterTheTimeoutIsDroppedAndLeavesNothing() {
        asker.say("request", "type", "user", "user_DCL", "vic moeps bert", "timeout", 99);
        timers.pass(Duration.ofSeconds(30));
        server.answer(cacheable());
        assertThat(asker.take("error")).singleElement().matches(ImipError.TIMEOUT::is);
        assertThat(asker.take("response")).isEmpty();
        assertThat(List.of(
                        hub.stats().getOutstanding(),
                        hub.stats().getEntries(),
                        server.peer.isAwaited(),
                        asker.peer.isOwed()))
                .containsExactly(0L, 0L, false, false);
    }

    @Test
    void aCleanWaitsForEveryWaybillCacheAndCutsOffOneThatIsSilent() {
        End silent = greet("hello_mux", "deployment", "x", "caches", "yes");
        asker.say("cache_clean", "key", "*");
        assertThat(asker.take("response")).isEmpty();
        timers.pass(Duration.ofSeconds(4));
        assertThat(asker.take("response")).hasSize(1);
        assertThat(silent.peer.isClosed()).isTrue();
        assertThat(server.take("cache_clean")).hasSize(1);
    }

    @Test
    void aHubThatWasCutOffPassesItsCacheByAndEmptiesItIfItMissedAClean() {
        End other = greet("hello_hub", "id", "other", "cleans", "one");
        isCached(MARGO);
        other.peer.close();
        assertThat(isCached(MARGO)).isFalse();
        other = greet("hello_hub", "id", "other", "cleans", "one");
        assertThat(isCached(MARGO)).isTrue();
        other.peer.close();
        greet("hello_hub", "id", "other", "cleans", "two");
        assertThat(isCached(MARGO)).isFalse();
    }

    @Test
    void onlyTheOwningHubRemovesARouteAndAnOverloadedHubSendsMuxesAway() {
        End owner = greet("hello_hub", "hub", "owner:1");
        assertThat(owner.take("add_server")).hasSize(2);
        owner.say("add_server", "deployment", "nsw", "server", "adm1");
        greet("hello_hub").say("remove_server", "deployment", "nsw", "server", "adm1");
        assertThat(hub.routes().getRoutes())
                .anyMatch(route -> route.getDeployment().equals("nsw"));
        assertThat(Stream.of("a", "b", "c")
                        .map(name -> mux(name).take("reconnect").size()))
                .containsExactly(0, 0, 1);
    }

    @Property(seed = "2", tries = 5)
    void theJournalStaysWithinItsSize(@ForAll long seed) {
        PartitionSandbox sandbox = RulebookSimulation.run(
                HubRulebook.RULES,
                (random, box) -> new RulebookSimulation.Move(
                        "own",
                        new RecordFacts(
                                List.of(
                                        switch (random.nextInt(5)) {
                                            case 0 -> new CacheCleaned("*", "", "");
                                            case 1 -> new ServerAdded("vic", "s" + random.nextInt(3), "");
                                            case 2 -> new HubStarted();
                                            default ->
                                                new ObjectCached(
                                                        new ObjectKey("user", "vic", ""),
                                                        List.of(),
                                                        ByteBuffer.allocate(random.nextInt(999)),
                                                        List.of());
                                        }),
                                20_000L)),
                seed,
                100);
        assertThat(((HubRecord) sandbox.read("own", new ShowHub())).getJournal().getBytes())
                .isBetween(10_000L, 23_000L);
    }

    @Test
    void aCacheThatTheHeapCannotHoldIsRefused() {
        assertThatThrownBy(() -> new ObjectCache(Runtime.getRuntime().maxMemory(), new ManualTimers()))
                .hasMessageContaining("raise -Xmx");
    }

    @Test
    void anAnswerThatKeepsComingIsWaitedForByAllWhoAskedAndOutlastsACut() {
        End told = greet("hello_mux", "deployment", "x", "progress", "yes");
        asker.ask(MARGO);
        told.ask(MARGO);
        String ref = server.take("request").get(0).myRef();
        for (int second = 0; second < 100; second++) {
            timers.pass(Duration.ofSeconds(1));
            server.peer.noteProgress(ref);
        }
        server.peer.close();
        timers.pass(Duration.ofSeconds(100));
        End back = mux("vic");
        timers.pass(Duration.ofSeconds(1));
        back.answer(cacheable());

        assertThat(List.of(asker.take("response").size(), told.take("response").size()))
                .containsExactly(1, 1);
        assertThat(told.take("progress")).hasSizeGreaterThan(30);
        assertThat(asker.take("progress")).isEmpty();
    }

    @Test
    void anIdleHubIsNotProbedAndTheNextHitWaitsForOneProbe() {
        hub.start(List.of());
        End other = greet("hello_hub", "id", "other", "cleans", "none");
        other.watched = true;
        isCached(MARGO);
        asker.take("response");
        timers.pass(Duration.ofSeconds(30));
        assertThat(other.take("ping")).isEmpty();

        asker.ask(MARGO);
        timers.pass(Duration.ofMillis(700));
        assertThat(asker.take("response")).isEmpty();
        other.peer.receive(
                ImipPacket.of("response").withRefs(other.take("ping").get(0).myRef(), "."));
        assertThat(asker.take("response")).hasSize(1);
        assertThat(server.take("request")).isEmpty();

        timers.pass(Duration.ofMinutes(1));
        asker.ask(MARGO);
        timers.pass(Duration.ofSeconds(3));
        assertThat(server.take("request")).hasSize(1);
    }

    @Test
    void aHubThatIsSilentSinceItsWelcomeIsClosedAndOneThatIsSendingAnObjectIsNot() {
        hub.start(List.of());
        End silent = greet("hello_hub", "id", "silent", "cleans", "none");
        End sending = greet("hello_hub", "id", "sending", "cleans", "none");
        for (int second = 0; second < 60; second++) {
            timers.pass(Duration.ofSeconds(1));
            sending.peer.noteProgress(".");
        }
        assertThat(List.of(silent.peer.isClosed(), sending.peer.isClosed())).containsExactly(true, false);
    }
}
