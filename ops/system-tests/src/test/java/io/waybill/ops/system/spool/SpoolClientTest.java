package io.waybill.ops.system.spool;

import static io.waybill.ops.system.Shared.CLIENT;
import static io.waybill.ops.system.Shared.NODE;
import static io.waybill.ops.system.Shared.freshName;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowableOfType;

import io.waybill.client.Delivery;
import io.waybill.client.Message;
import io.waybill.client.Pattern;
import io.waybill.client.Replay;
import io.waybill.client.Spool;
import io.waybill.client.Subscriber;
import io.waybill.client.Waybill;
import io.waybill.client.WaybillException;
import io.waybill.ops.process.FaultyProxy;
import io.waybill.ops.system.Inbox;
import java.io.IOException;
import java.net.URI;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;

/** Spools through the Java client. */
class SpoolClientTest {
    private final String name = freshName();
    private final Spool spool = CLIENT.spool(name);

    private static List<Long> putAll(Spool spool, int count, IntFunction<Message> message) {
        return IntStream.range(0, count).mapToObj(n -> spool.async().put(message.apply(n))).toList().stream()
                .map(CompletableFuture::join)
                .toList();
    }

    private static List<Long> upTo(long last) {
        return LongStream.rangeClosed(1, last).boxed().toList();
    }

    @Test
    void everySubscriberGetsEveryMessageInTheOrderOfTheCalls() {
        try (Inbox first = new Inbox(spool);
                Inbox second = new Inbox(spool)) {
            assertThat(putAll(spool, 5000, n -> Message.of("m" + n))).isEqualTo(upTo(5000));

            List<String> expected =
                    IntStream.range(0, 5000).mapToObj(n -> "m" + n).toList();
            assertThat(first.takeTexts(5000)).isEqualTo(expected);
            assertThat(second.takeTexts(5000)).isEqualTo(expected);
        }
    }

    @Test
    void eachMessageOfARunKeepsItsOwnAttributesAndCursor() {
        List<Message> sent = IntStream.range(0, 300)
                .mapToObj(n -> Message.of("m\n" + n)
                        .withEntry(n / 70)
                        .withKey(1, n / 50)
                        .withKeywords(List.of("k" + n / 30))
                        .withSender("s" + n / 110)
                        .withExpiry(Instant.parse("2999-01-01T00:00:00Z").plusSeconds(n / 130)))
                .toList();
        putAll(spool, sent.size(), sent::get);
        spool.setReplayPointer(5);

        List<Delivery> all = Inbox.replay(spool);
        List<Delivery> rest = new ArrayList<>();
        spool.replay(Replay.all().resumingAt(all.get(2).cursor()), rest::add);

        assertThat(all)
                .extracting(Delivery::message)
                .usingRecursiveFieldByFieldElementComparator()
                .isEqualTo(sent);
        assertThat(rest).extracting(Delivery::seq).isEqualTo(upTo(300).subList(3, 300));
        assertThat(rest).filteredOn(Delivery::replay).extracting(Delivery::seq).containsExactly(4L, 5L);
    }

    @Test
    void anyAttributeMayComeAndGoWithinARunAndTheLineMayBeCutAnywhere() throws IOException {
        Random random = new Random(2);
        List<Message> sent =
                IntStream.range(0, 200).mapToObj(n -> anyMessage(random, n)).toList();
        try (Waybill other = Waybill.builder(NODE.url()).name("other").build();
                FaultyProxy line = new FaultyProxy(NODE.url().getPort());
                Waybill far = Waybill.connect(URI.create("http://127.0.0.1:" + line.port()))) {
            putAll(spool, 100, sent::get);
            putAll(other.spool(name), 100, n -> sent.get(100 + n));
            line.setLifetime(() -> random.nextInt(2000, 5000));

            List<Delivery> all = Inbox.replay(far.spool(name));

            assertThat(all)
                    .extracting(Delivery::message)
                    .usingRecursiveFieldByFieldElementComparatorIgnoringFields("data.delay", "data.due")
                    .isEqualTo(sent);
            assertThat(all).allSatisfy(delivery -> {
                assertThat(delivery.spooler().equals("other")).isEqualTo(delivery.seq() > 100);
                assertThat(delivery.message().due().isPresent()).isEqualTo(delivery.seq() % 7 == 1);
            });
            assertThat(line.cuts()).isGreaterThan(2);
        }
    }

    private static Message anyMessage(Random random, int number) {
        Message message = Message.of("m".repeat(random.nextInt(100)))
                .withEntry(random.nextInt(2))
                .withSender("s\u00e9" + random.nextInt(2));
        message = random.nextBoolean() ? message : message.withKey(random.nextInt(1, 10), random.nextLong());
        message = random.nextBoolean() ? message : message.withKeywords(List.of("a", "k" + number));
        message = random.nextBoolean() ? message : message.withExpiry(Instant.ofEpochSecond(30_000_000_000L + number));
        message = random.nextBoolean() ? message : message.withSubject("deck/" + number);
        message = random.nextBoolean()
                ? message
                : message.withHeader("h", "\u2693" + number).withHeader("e", "");
        message = random.nextBoolean() ? message : message.withOrderKey("o" + number);
        return number % 7 == 0 ? message.withDelay(Duration.ofHours(1)) : message;
    }

    @Test
    void playThroughResumesInOrderAndLeavesOutCheckpoints() {
        spool.setPlayThrough(false);
        spool.put(Message.of("a"));
        assertThat(Inbox.texts(spool)).isEmpty();
        try (Inbox inbox = new Inbox(spool)) {
            spool.checkpoint(Message.of("state"), Pattern.all());
            spool.put(Message.of("b"));
            spool.setPlayThrough(true);

            assertThat(inbox.takeTexts(2)).containsExactly("a", "b");
        }
    }

    @Test
    void aReadSeesEveryWriteAcknowledgedBeforeIt() {
        for (int round = 0; round < 100; round++) {
            assertThat(spool.put(Message.of("m"))).isEqualTo(spool.show().lastSeq());
        }
    }

    @Test
    void cutConnectionsDoubleNoCallAndNoDelivery() throws IOException {
        Random random = new Random(1);
        try (FaultyProxy line = new FaultyProxy(NODE.url().getPort());
                Waybill client = Waybill.connect(URI.create("http://127.0.0.1:" + line.port()))) {
            line.setLifetime(() -> random.nextInt(100, 4000));
            try (Inbox inbox = new Inbox(client.spool(name))) {
                assertThat(upTo(100).stream()
                                .map(n -> client.spool(name).put(Message.of("m" + n)))
                                .toList())
                        .isEqualTo(upTo(100));

                assertThat(inbox.take(100)).extracting(Delivery::seq).isEqualTo(upTo(100));
            }
            assertThat(line.cuts()).isGreaterThan(10);
            assertThat(spool.show().lastSeq()).isEqualTo(100);
        }
    }

    @Test
    void aCallThatTimesOutSaysWhichIdToRepeat() throws IOException {
        try (FaultyProxy line = new FaultyProxy(NODE.url().getPort());
                Waybill client = Waybill.builder(URI.create("http://127.0.0.1:" + line.port()))
                        .timeout(Duration.ofMillis(300))
                        .build()) {
            line.setStalled(true);
            WaybillException unknown = catchThrowableOfType(
                    WaybillException.class, () -> client.spool(name).put(Message.of("m")));
            line.setStalled(false);

            assertThat(unknown.error()).isEqualTo(WaybillException.OUTCOME_UNKNOWN);
            assertThat(spool.withRequestId(unknown.requestId().orElseThrow()).put(Message.of("m")))
                    .isEqualTo(1);
            assertThat(Inbox.texts(spool)).containsExactly("m");
        }
    }

    @Test
    void aSlowReaderThatADiscardOvertakesIsToldTheRange() {
        int count = 1500;
        putAll(spool, count, n -> Message.of("x".repeat(40_000)));
        List<Long> accounted = new ArrayList<>();
        AtomicLong missed = new AtomicLong();

        spool.replay(Replay.all(), new Subscriber() {
            @Override
            public void onMessage(Delivery delivery) {
                if (accounted.isEmpty()) {
                    spool.setReplayPointer(count - 1);
                    spool.discard(Pattern.all());
                }
                accounted.add(delivery.seq());
            }

            @Override
            public void onMissed(long from, long to) {
                missed.addAndGet(to - from + 1);
                LongStream.rangeClosed(from, to).forEach(accounted::add);
            }
        });

        assertThat(missed).hasPositiveValue();
        assertThat(accounted).isEqualTo(upTo(count));
        assertThat(spool.show().messages()).isEqualTo(1);
    }
}
