package io.waybill.eventlog.testkit;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.CompletableFuture.completedFuture;
import static java.util.concurrent.CompletableFuture.failedFuture;

import io.waybill.avro.ChunkRef;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.sites.SiteNames;
import io.waybill.eventlog.sites.Sites;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;

/**
 * Simulates two linked sites in memory, on one virtual clock, and injects faults into them. A seed always gives the
 * same faults at the same times. {@code -Dfaults=10000} makes a run longer.
 *
 * @param <S> the live code of one site, which is started afresh after each crash
 */
public final class SitePair<S> {
    public static final List<String> NAMES = List.of("ship", "shore");

    private static final Duration DELAY = Duration.ofMillis(40);

    /** Starts a site's live code, at first and after each crash. */
    public interface Starter<S> {
        S start(SitePair<S> pair, MemoryHost host, Sites sites);
    }

    private final ManualTimers clock = new ManualTimers();
    private final Random random;
    private final Rulebook rules;
    private final Starter<S> starter;
    private final Map<String, RunningSite> runningSites = new HashMap<>();
    private final Map<String, S> sites = new HashMap<>();
    private boolean cut;
    private int toRepeat;
    private int toLose;

    public SitePair(long seed, Rulebook rules, Starter<S> starter) {
        random = new Random(seed);
        this.rules = rules;
        this.starter = starter;
        NAMES.forEach(name -> start(name, new MemoryHost(clock)));
    }

    public static String otherThan(String name) {
        return NAMES.get(1 - NAMES.indexOf(name));
    }

    public ManualTimers clock() {
        return clock;
    }

    public S site(String name) {
        return requireNonNull(sites.get(name));
    }

    public MemoryHost host(String name) {
        return running(name).host;
    }

    public MemoryService service(String name) {
        return host(name).service(rules);
    }

    /** Injects one fault after another, checking the invariants after each. Then lets a minute pass, and verifies the logs. */
    public void injectFaults(Runnable invariants) {
        for (int fault = 0; fault < Integer.getInteger("faults", 300); fault++) {
            injectFault(NAMES.get(random.nextInt(2)));
            clock.pass(Duration.ofMillis(random.nextInt(2000)));
            try {
                invariants.run();
            } catch (AssertionError broken) {
                throw new AssertionError("after fault " + fault + ": " + broken.getMessage(), broken);
            }
        }
        clock.pass(Duration.ofMinutes(1));
        NAMES.forEach(name -> service(name).log().verify());
    }

    /** Kills a site, and starts it again at once. */
    public void crash(String name) {
        start(name, host(name).crash());
        service(name).log().commit();
    }

    /** Cuts or restores the link. While the link is cut, nothing crosses it. */
    public void setCut(boolean cut) {
        this.cut = cut;
    }

    /** Carries a request to the other site, and its answer back. Either may be lost, and a request may arrive twice. */
    public <T> CompletableFuture<T> carry(String from, Function<S, CompletableFuture<T>> request) {
        MemoryHost caller = host(from);
        String to = otherThan(from);
        CompletableFuture<T> answer = new CompletableFuture<>();
        answer.thenRun(caller.after(Duration.ofSeconds(15), () -> answer.completeExceptionally(down())));
        clock.after(DELAY, () -> {
            if (cut) {
                caller.execute(() -> answer.completeExceptionally(down()));
                return;
            }
            CompletableFuture<T> first = Futures.attempt(() -> request.apply(site(to)));
            if (toRepeat > 0) {
                toRepeat--;
                Futures.attempt(() -> request.apply(site(to)));
            }
            first.whenComplete((result, failure) -> caller.after(DELAY, () -> returnAnswer(first, answer)));
        });
        return answer;
    }

    private <T> void returnAnswer(CompletableFuture<T> outcome, CompletableFuture<T> answer) {
        if (cut || toLose > 0) {
            toLose = Math.max(0, toLose - 1);
            answer.completeExceptionally(down());
        } else {
            answer.completeAsync(outcome::join, Runnable::run);
        }
    }

    private void injectFault(String name) {
        MemoryService service = service(name);
        Duration length = Duration.ofMillis(random.nextInt(3000));
        switch (random.nextInt(6)) {
            case 0 -> {
                cut = true;
                clock.after(length, () -> cut = false);
            }
            case 1 -> crash(name);
            case 2 -> {
                service.setReachable(false);
                clock.after(length, () -> service.setReachable(true));
            }
            case 3 -> service.loseNextAnswer();
            case 4 -> toRepeat++;
            default -> toLose++;
        }
    }

    private void start(String name, MemoryHost host) {
        runningSites.put(name, new RunningSite(name, host));
        sites.put(name, starter.start(this, host, running(name)));
        service(name).setLatency(Duration.ofMillis(5));
    }

    private RunningSite running(String name) {
        return requireNonNull(runningSites.get(name));
    }

    private static RefusedException down() {
        return Sites.LINK_DOWN.exception("the link is down");
    }

    /** Represents a site between two crashes, and its end of the link. */
    private final class RunningSite implements Sites {
        private final String name;
        private final MemoryHost host;
        private final Map<String, Handler> handlers = new HashMap<>();

        RunningSite(String name, MemoryHost host) {
            this.name = name;
            this.host = host;
        }

        @Override
        public SiteNames names() {
            return new SiteNames(name, List.of(otherThan(name)));
        }

        /** No file is carried here. */
        @Override
        public void load(String service, ExportHandler cargo) {}

        @Override
        public void serve(String service, Handler handler) {
            handlers.put(service, handler);
        }

        @Override
        public CompletableFuture<byte[]> call(String site, String service, byte[] request) {
            return carry(
                    name,
                    other -> requireNonNull(running(site).handlers.get(service)).handle(name, request));
        }

        @Override
        public CompletableFuture<Void> pull(String site, List<ChunkRef> chunks) {
            if (cut) {
                return failedFuture(down());
            }
            host.chunks()
                    .missing(chunks)
                    .forEach(
                            chunk -> host.chunks().putPacked(host(site).chunks().getPacked(chunk)));
            return completedFuture(null);
        }
    }
}
