package io.waybill.ops.system.spool;

import static io.waybill.ops.system.Shared.CLI;
import static io.waybill.ops.system.Shared.CLIENT;
import static io.waybill.ops.system.Shared.eventually;
import static io.waybill.ops.system.Shared.freshName;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.waybill.client.DeadLetter;
import io.waybill.client.Group;
import io.waybill.client.GroupSettings;
import io.waybill.client.Job;
import io.waybill.client.JobHandler;
import io.waybill.client.Message;
import io.waybill.client.Spool;
import io.waybill.client.Work;
import io.waybill.client.Workers;
import io.waybill.eventlog.base.Futures;
import io.waybill.ops.system.Inbox;
import io.waybill.ops.system.Shared;
import java.io.IOException;
import java.net.Socket;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** The Java client's workers. */
class WorkersTest {
    private final String name = freshName();
    private final Spool spool = CLIENT.spool(name);
    private final Group group = spool.group("g");

    private void fill(int count) {
        Futures.all(IntStream.range(0, count)
                        .mapToObj(number -> spool.async()
                                .put(Message.of("m").withEntry(number).withOrderKey("k" + number % 100)))
                        .toList())
                .join();
    }

    @Test
    void theyShareTheMessagesAndKeepEachKeysOrderThroughFailures() {
        group.configure(GroupSettings.unchanged().withBackoff(Duration.ofMillis(1)));
        fill(2000);
        Map<String, List<Integer>> done = new ConcurrentHashMap<>();
        JobHandler handler = job -> {
            int number = job.message().entry();
            if (number == 7) {
                throw new JobHandler.Hopeless("not 7");
            } else if (number % 97 == 0 && job.tries() == 1) {
                throw new IOException("not yet");
            }
            done.computeIfAbsent(job.message().orderKey().orElseThrow(), absent -> new CopyOnWriteArrayList<>())
                    .add(number);
        };
        Stream.generate(() -> group.work(Work.withThreads(4).untilIdle(), handler))
                .limit(2)
                .toList()
                .forEach(Workers::join);

        assertThat(done)
                .isEqualTo(IntStream.range(0, 2000)
                        .filter(number -> number != 7)
                        .boxed()
                        .collect(Collectors.groupingBy(number -> "k" + number % 100)));
        assertThat(group.dead()).extracting(DeadLetter::error).containsExactly("not 7");
    }

    @Test
    void whatWasFetchedAheadIsGivenBackUntried() {
        fill(3000);
        Set<Long> done = ConcurrentHashMap.newKeySet();
        Workers workers = group.work(Work.withThreads(2), job -> done.add(job.seq()));
        eventually(() -> assertThat(done.size()).isGreaterThan(300));
        workers.close();

        assertThat(group.show().inFlight()).isZero();
        assertThat(group.show().waiting()).isEqualTo(3000 - done.size());
        assertThat(group.take(256, Duration.ZERO)).allMatch(job -> job.tries() == 1 && !done.contains(job.seq()));
    }

    @Test
    void aCancelInterruptsTheWorkAndARemovalEndsTheWorkers() throws InterruptedException {
        group.configure(GroupSettings.unchanged().withAckWait(Duration.ofSeconds(1)));
        spool.put(Message.of("long"));
        BlockingQueue<String> steps = new LinkedBlockingQueue<>();
        Workers workers = group.work(Work.withThreads(1), job -> {
            try {
                steps.add("begun");
                new CountDownLatch(1).await();
            } finally {
                steps.add("interrupted");
            }
        });
        assertThat(steps.take()).isEqualTo("begun");
        spool.cancel(1);
        assertThat(steps.take()).isEqualTo("interrupted");
        spool.remove(true);
        assertThatThrownBy(workers::join).hasMessageStartingWith("SpoolRemoved");
    }

    @Test
    void aLargeBodyComesWholeToAWorkerToAPlainGetAndFromADeadLetter() throws IOException {
        byte[] body = Inbox.noise(3_000_000);
        spool.put(Message.of(body));
        Job job = group.take(5, Duration.ZERO).get(0);
        assertThat(job.message().body()).isEqualTo(body);
        assertThat(Shared.NODE
                        .url()
                        .resolve("/v1/spools/" + name + "/groups/g/bodies/1")
                        .toURL()
                        .openStream())
                .hasBinaryContent(body);
        group.bury(List.of(job.receipt()), "");
        assertThat(group.dead().findFirst().orElseThrow().message().body()).isEqualTo(body);
    }

    @Test
    void aMessageGoesToALiveTakerAndNotToOneThatHasHungUp() throws IOException {
        try (Socket gone =
                new Socket(Shared.NODE.url().getHost(), Shared.NODE.url().getPort())) {
            gone.getOutputStream()
                    .write(
                            "POST /v1/spools/%s/take?waitMillis=60000 HTTP/1.1\r\nHost: %s\r\nContent-Length: 13\r\n\r\n{\"group\":\"g\"}"
                                    .formatted(name, Shared.NODE.url().getAuthority())
                                    .getBytes(UTF_8));
            eventually(() -> assertThat(CLI.run("spool groups %s", name).out()).contains("GROUP"));
        }
        spool.put(Message.of("one"));
        assertThat(group.take(1, Duration.ofSeconds(20))).extracting(Job::tries).containsExactly(1);
    }
}
