package io.waybill.hub;

import io.waybill.avro.imip.MarkSet;
import io.waybill.eventlog.Timers;
import java.time.Duration;
import java.util.Collection;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * The other hubs, and whether this one can have missed a clean from any of them.
 *
 * <p>Each hub names the last clean that began there with a token, and says that in its hello. A hub that knows another
 * token has missed one, and empties its cache. While a hub is cut off, nothing is known, so the cache is passed by.
 */
final class Mesh {
    /** A hub that has been cut off for this long is taken for dead, at the price of the cache. */
    private static final Duration DOUBT = Duration.ofSeconds(30);

    /** A welcomed hub. One that is not Waybill has no id, and promises nothing about cleans. */
    record Link(Peer peer, String id, String address, boolean dialled, Lease lease) {}

    private final String ownId;
    private final Timers timers;
    private final Journal journal;
    private final Runnable emptyCache;
    private final Map<Peer, Link> links = new LinkedHashMap<>();
    private final Map<String, String> marks = new HashMap<>();
    /** Each with what cancels its timer. */
    private final Map<String, Runnable> doubted = new HashMap<>();

    Mesh(String ownId, Timers timers, Journal journal, Runnable emptyCache) {
        this.ownId = ownId;
        this.timers = timers;
        this.journal = journal;
        this.emptyCache = emptyCache;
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

    boolean isInStep() {
        for (Link link : links.values()) {
            if (!link.id().isEmpty() && !link.lease().holds()) {
                return false;
            }
        }
        return doubted.isEmpty();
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
                        && twin.lease().holds()
                        && dialled != ownId.compareTo(id) < 0)) {
            return false;
        }
        if (twin != null) {
            twin.peer().close();
        }
        Link link = new Link(peer, id, address, dialled, new Lease(peer, timers));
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
        links.values().stream()
                .filter(link -> !link.id().isEmpty())
                .forEach(link -> link.lease().probe(Packet.of("ping")));
    }

    private void doubt(String id) {
        doubted.computeIfAbsent(
                id,
                absent -> timers.after(DOUBT, () -> {
                    emptyCache.run();
                    doubted.remove(id);
                    marks.remove(id);
                    journal.record(new MarkSet(id, null));
                }));
    }
}
