package io.waybill.ops.system;

import static org.awaitility.Awaitility.await;

import io.waybill.client.Delivery;
import io.waybill.client.Replay;
import io.waybill.client.Spool;
import io.waybill.client.Subscriber;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.LinkedBlockingQueue;

/** Collects what a subscriber gets. */
public final class Inbox implements Subscriber, AutoCloseable {
    private final BlockingQueue<Delivery> deliveries = new LinkedBlockingQueue<>();
    private final CompletableFuture<Void> caughtUp = new CompletableFuture<>();
    private final CompletableFuture<Void> following;

    /** Follows the spool, and returns once the backlog has come. */
    public Inbox(Spool spool) {
        following = spool.async().replay(Replay.all().following(), this);
        CompletableFuture.anyOf(caughtUp, following).join();
    }

    public static List<Delivery> replay(Spool spool) {
        List<Delivery> all = new ArrayList<>();
        spool.replay(Replay.all(), all::add);
        return all;
    }

    public static List<String> texts(Spool spool) {
        return replay(spool).stream().map(delivery -> delivery.message().text()).toList();
    }

    public static byte[] noise(int size) {
        byte[] bytes = new byte[size];
        new Random(size).nextBytes(bytes);
        return bytes;
    }

    /** Waits for the next few. */
    public List<Delivery> take(int count) {
        await().pollInterval(Duration.ofMillis(20))
                .atMost(Duration.ofMinutes(2))
                .until(() -> deliveries.size() >= count || following.isDone());
        List<Delivery> taken = new ArrayList<>();
        deliveries.drainTo(taken, count);
        return taken;
    }

    public List<String> takeTexts(int count) {
        return take(count).stream().map(delivery -> delivery.message().text()).toList();
    }

    @Override
    public void onMessage(Delivery delivery) {
        deliveries.add(delivery);
    }

    @Override
    public void onCaughtUp() {
        caughtUp.complete(null);
    }

    @Override
    public void close() {
        following.cancel(true);
    }
}
