package io.waybill.hub.live;

import io.waybill.avro.imip.MarkSet;
import io.waybill.eventlog.base.Timers;
import io.waybill.hub.protocol.ImipPacket;
import io.waybill.hub.protocol.ImipPeer;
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
 * Tracks the connections to other hubs, and whether this hub may have missed a clean (an invalidation) from one.
 *
 * <p>Each hub names the last clean that began there with a token, which it sends in its hello. A hub that remembers
 * another token has missed a clean, and empties its cache. While any hub is disconnected, the cache is bypassed.
 */
final class HubMesh implements ReadThroughCache.Coherence {
    /** A hub that has been disconnected for this long is taken for dead, and all fresh cache entries are expired. */
    private static final Duration DISCONNECT_TIMEOUT = Duration.ofSeconds(30);

    /** A connection to a welcomed hub. A hub that is not Waybill has no id, and promises nothing about cleans. */
    record Link(ImipPeer peer, String id, String address, boolean dialled, CacheLease lease, long since) {}

    private final String ownId;
    private final Timers timers;
    private final HubJournal journal;
    private final Runnable emptyCache;
    private final Runnable expireCache;
    private final Map<ImipPeer, Link> links = new LinkedHashMap<>();
    private final Map<String, String> marks = new HashMap<>();
    /** Maps each disconnected hub to the action that cancels its timeout. */
    private final Map<String, Runnable> disconnected = new HashMap<>();

    HubMesh(String ownId, Timers timers, HubJournal journal, Runnable emptyCache, Runnable expireCache) {
        this.ownId = ownId;
        this.timers = timers;
        this.journal = journal;
        this.emptyCache = emptyCache;
        this.expireCache = expireCache;
    }

    void restore(List<MarkSet> known) {
        known.forEach(mark -> marks.put(mark.getHub(), mark.getToken()));
        marks.keySet().stream().filter(id -> !id.equals(ownId)).forEach(this::markDisconnected);
    }

    Collection<Link> links() {
        return List.copyOf(links.values());
    }

    @Nullable
    Link linkOf(ImipPeer peer) {
        return links.get(peer);
    }

    boolean isLinkedTo(String id) {
        return id.equals(ownId)
                || links.values().stream().anyMatch(link -> link.id().equals(id));
    }

    @Override
    public boolean holds() {
        boolean all = disconnected.isEmpty();
        for (Link link : links.values()) {
            all &= link.id().isEmpty() || link.lease().holds();
        }
        return all;
    }

    @Override
    public boolean isRenewable() {
        return disconnected.isEmpty() && leases().allMatch(lease -> lease.isRenewable() || lease.holds());
    }

    @Override
    public void renew(Consumer<Boolean> then) {
        AtomicBoolean all = new AtomicBoolean(true);
        CompletionCountdown answers = new CompletionCountdown(() -> then.accept(all.get() && disconnected.isEmpty()));
        leases().filter(lease -> !lease.holds()).forEach(lease -> {
            Runnable answered = answers.add();
            lease.renew(renewed -> {
                all.compareAndSet(true, renewed);
                answered.run();
            });
        });
        answers.arm();
    }

    private Stream<CacheLease> leases() {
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

    /** Adds a connection, or returns false. Of two to one hub, the one that the lower id dialled stays, or else the newer. */
    boolean join(ImipPeer peer, ImipPacket greeting, String address, boolean dialled) {
        String id = greeting.get("id").matches("[\\w-]{1,64}") ? greeting.get("id") : "";
        Link duplicate = links.values().stream()
                .filter(link -> !id.isEmpty() && link.id().equals(id))
                .findFirst()
                .orElse(null);
        if (id.equals(ownId)
                || (duplicate != null
                        && duplicate.dialled() != dialled
                        && (duplicate.lease().holds()
                                || timers.nanos() - duplicate.since() < CacheLease.SILENCE_TIMEOUT.toNanos())
                        && dialled != ownId.compareTo(id) < 0)) {
            return false;
        }
        if (duplicate != null) {
            duplicate.peer().close();
        }
        Link link = new Link(
                peer, id, address, dialled, new CacheLease(peer, timers, () -> ImipPacket.of("ping")), timers.nanos());
        links.put(peer, link);
        if (!id.isEmpty()) {
            link.lease().grant();
            compare(id, greeting.get("cleans"));
        }
        return true;
    }

    /** Empties the cache if a hub's token has changed. A dialling hub repeats its token, in case of a clean since hello. */
    void compare(String id, String token) {
        if (!id.isEmpty() && !token.equals(marks.getOrDefault(id, "none"))) {
            emptyCache.run();
        }
        mark(id, token);
        Optional.ofNullable(disconnected.remove(id)).ifPresent(Runnable::run);
    }

    /** Removes a connection. A hub that said goodbye starts no clean until it is back, so the cache stays in use. */
    void leave(ImipPeer peer, boolean saidGoodbye) {
        Link link = links.remove(peer);
        if (link != null && !link.id().isEmpty() && !saidGoodbye) {
            markDisconnected(link.id());
        }
    }

    void probe() {
        leases().toList().forEach(CacheLease::tick);
    }

    private void markDisconnected(String id) {
        disconnected.computeIfAbsent(
                id,
                absent -> timers.after(DISCONNECT_TIMEOUT, () -> {
                    expireCache.run();
                    disconnected.remove(id);
                    marks.remove(id);
                    journal.record(new MarkSet(id, null));
                }));
    }
}
