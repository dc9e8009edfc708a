package io.waybill.eventlog.host;

import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.Sha256;
import io.waybill.avro.token.ListTokens;
import io.waybill.avro.token.LiveToken;
import io.waybill.avro.token.TokenList;
import io.waybill.eventlog.QueryResult;
import io.waybill.eventlog.access.TokenRulebook;
import java.time.Duration;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import org.apache.avro.specific.SpecificRecord;

/**
 * Caches the site's tokens on a node and follows their changes, which spares each call a read. An unknown token causes
 * a fresh read, so a new token works at once on every node. A cache that could not be confirmed for a while lets nobody
 * in, since it may have missed a revocation.
 */
final class TokenCache implements KeyFollower.Copy {
    private static final Duration WATCH = Duration.ofSeconds(5);
    private static final Duration TRUSTED_FOR = Duration.ofSeconds(30);

    private record Known(LiveToken token, Bearer bearer) {}

    private final Service service;
    private final KeyFollower follower;
    private volatile Map<Sha256, Known> known = Map.of();
    private volatile long revision = -1;

    TokenCache(Host host) {
        service = host.add(TokenRulebook.RULES, new TokenAdmission(this::refresh), List.of());
        follower = new KeyFollower(service, TokenRulebook.KEY, host.timers(), this);
    }

    Service service() {
        return service;
    }

    CompletableFuture<Optional<Bearer>> find(Sha256 digest) {
        Optional<Bearer> found = lookUp(digest);
        return found.isPresent() && follower.age().compareTo(TRUSTED_FOR) < 0
                ? completedFuture(found)
                : refresh().thenApply(fresh -> lookUp(digest));
    }

    Optional<Bearer> longestPrefixOf(String text) {
        return known.values().stream()
                .filter(entry -> text.startsWith(entry.token().getName()))
                .max(Comparator.comparingInt(entry -> entry.token().getName().length()))
                .map(Known::bearer);
    }

    void follow() {
        follower.follow(WATCH);
    }

    void stop() {
        follower.stop();
    }

    private Optional<Bearer> lookUp(Sha256 digest) {
        return Optional.ofNullable(known.get(digest)).map(Known::bearer);
    }

    private CompletableFuture<Void> refresh() {
        return follower.refresh();
    }

    @Override
    public SpecificRecord query() {
        return new ListTokens(revision);
    }

    @Override
    public synchronized boolean take(QueryResult reading) {
        TokenList list = reading.as(TokenList.class);
        if (list.getRevision() > revision) {
            Map<Sha256, Known> gone = new HashMap<>(known);
            Map<Sha256, Known> live = new HashMap<>();
            for (LiveToken token : list.getTokens()) {
                Known before = gone.get(token.getDigest());
                if (before != null && before.token().equals(token)) {
                    live.put(token.getDigest(), before);
                    gone.remove(token.getDigest());
                } else {
                    live.put(token.getDigest(), new Known(token, new Bearer(token)));
                }
            }
            known = live;
            revision = list.getRevision();
            gone.values().forEach(entry -> entry.bearer().revoke());
        }
        return true;
    }
}
