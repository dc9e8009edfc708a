package io.waybill.hub.live;

import io.waybill.avro.imip.MarkSet;
import io.waybill.eventlog.base.Timers;
import io.waybill.hub.protocol.Packet;
import io.waybill.hub.protocol.Peer;
import java.time.Duration;
import java.util.Collection;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The other hubs, and whether this one can have missed a clean from any of them.
 *
 * <p>Each hub names the last clean that began there with a token, and says that in its hello. A hub that knows another
 * token has missed one, and empties its cache. While a hub is cut off, nothing is known, so the cache is passed by.
 */
final class Mesh implements ReadThroughCache.Trust {
    /** A hub that has been cut off for this long is taken for dead, at the price of all that is fresh in the cache. */
    private static final Duration DOUBT = Duration.ofSeconds(30);

    /** A welcomed hub. One that is not Waybill has no id, and promises nothing about cleans. */
    record Link(Peer peer, String id, String address, boolean dialled, Lease lease, long since) {}

    private final String ownId;
    private final Timers timers;
    private final HubJournal journal;
    private final Runnable emptyCache;
    private final Runnable expireCache;
    private final Map<Peer, Link> links = new LinkedHashMap<>();
    private final Map<String, String> marks = new HashMap<>();
    /** Each with what cancels its timer. */
    private final Map<String, Runnable> doubted = new HashMap<>();

    Mesh(String ownId, Timers timers, HubJournal journal, Runnable emptyCache, Runnable expireCache) {
        this.ownId = ownId;
        this.timers = timers;
        this.journal = journal;
        this.emptyCache = emptyCache;
        this.expireCache = expireCache;
    }

    void restore(List<MarkSet> known) {
        known.forEach(mark -> marks.put(mark.getHub(), mark.getToken()));
        marks.keySet().stream().filter(id -> !id.equals(ownId)).forEach(this::doubt);
    }

    Collection<Link> links() {
        return List.copyOf(links.values());
    }

    @Nullable
    Link linkOf(Peer peer) {
        return links.get(peer);
    }

    boolean isLinkedTo(String id) {
        return id.equals(ownId)
                || links.values().stream().anyMatch(link -> link.id().equals(id));
    }

    @Override
    public boolean holds() {
        boolean all = doubted.isEmpty();
        for (Link link : links.values()) {
            all &= link.id().isEmpty() || link.lease().holds();
        }
        return all;
    }

    @Override
    public boolean isRenewable() {
        return doubted.isEmpty() && leases().allMatch(lease -> lease.isRenewable() || lease.holds());
    }

    @Override
    public void renew(Consumer<Boolean> then) {
        AtomicBoolean all = new AtomicBoolean(true);
        Countdown answers = new Countdown(() -> then.accept(all.get() && doubted.isEmpty()));
        leases().filter(lease -> !lease.holds()).forEach(lease -> {
            Runnable answered = answers.add();
            lease.renew(renewed -> {
                all.compareAndSet(true, renewed);
                answered.run();
            });
        });
        answers.arm();
    }

    private Stream<Lease> leases() {
        return links.values().stream().filter(link -> !link.id().isEmpty()).map(Link::lease);
    }

    String token() {
        return marks.getOrDefault(ownId, "none");
    }

    void mark(String hub, String token) {
        if (!hub.isEmpty() && !token.equals(marks.put(hub, token))) {
            journal.record(new MarkSet(hub, token));
        }
    }

    /** Of two connections between the same hubs, the one that the lower id dialled stays, or else the newer. */
    boolean join(Peer peer, Packet greeting, String address, boolean dialled) {
        String id = greeting.get("id").matches("[\\w-]{1,64}") ? greeting.get("id") : "";
        Link twin = links.values().stream()
                .filter(link -> !id.isEmpty() && link.id().equals(id))
                .findFirst()
                .orElse(null);
        if (id.equals(ownId)
                || (twin != null
                        && twin.dialled() != dialled
                        && (twin.lease().holds() || timers.nanos() - twin.since() < Lease.SILENCE.toNanos())
                        && dialled != ownId.compareTo(id) < 0)) {
            return false;
        }
        if (twin != null) {
            twin.peer().close();
        }
        Link link =
                new Link(peer, id, address, dialled, new Lease(peer, timers, () -> Packet.of("ping")), timers.nanos());
        links.put(peer, link);
        if (!id.isEmpty()) {
            link.lease().grant();
            compare(id, greeting.get("cleans"));
        }
        return true;
    }

    /** Also called with the token that the dialling hub sends once it is welcomed, in case a clean came in between. */
    void compare(String id, String token) {
        if (!id.isEmpty() && !token.equals(marks.getOrDefault(id, "none"))) {
            emptyCache.run();
        }
        mark(id, token);
        Optional.ofNullable(doubted.remove(id)).ifPresent(Runnable::run);
    }

    /** A hub that has said goodbye starts no clean until it is back. */
    void leave(Peer peer, boolean saidGoodbye) {
        Link link = links.remove(peer);
        if (link != null && !link.id().isEmpty() && !saidGoodbye) {
            doubt(link.id());
        }
    }

    void probe() {
        leases().toList().forEach(Lease::tick);
    }

    private void doubt(String id) {
        doubted.computeIfAbsent(
                id,
                absent -> timers.after(DOUBT, () -> {
                    expireCache.run();
                    doubted.remove(id);
                    marks.remove(id);
                    journal.record(new MarkSet(id, null));
                }));
    }
}
