package io.waybill.eventlog.host;

import static java.util.concurrent.CompletableFuture.completedFuture;
import static java.util.concurrent.CompletableFuture.failedFuture;

import io.waybill.avro.Refusal;
import io.waybill.avro.RefusalKind;
import io.waybill.avro.Sha256;
import io.waybill.avro.token.ListTokens;
import io.waybill.avro.token.TokenList;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.access.Secrets;
import io.waybill.eventlog.access.TokenRulebook;
import java.security.MessageDigest;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** Turns a token into a {@link Bearer}, for every listener of a node. No method blocks. */
public final class Gate implements AutoCloseable {
    public static final Problem NO_TOKEN = new Problem("NoToken", RefusalKind.FORBIDDEN);
    public static final Problem BAD_TOKEN = new Problem("BadToken", RefusalKind.FORBIDDEN);

    private final byte[] siteDigest;
    private final @Nullable TokenCopy tokens;
    private final @Nullable Refusal objection;

    private Gate(byte[] siteDigest, @Nullable TokenCopy tokens, @Nullable Refusal objection) {
        this.objection = objection;
        this.siteDigest = siteDigest;
        this.tokens = tokens;
    }

    /** Lets everybody do everything. */
    public static Gate open() {
        return new Gate(new byte[0], null, null);
    }

    /** Adds the token service to the host. Whoever has the site's secret needs no token. */
    public static Gate guarded(Host host, String siteSecret) {
        return new Gate(Secrets.digest(siteSecret), new TokenCopy(host), null);
    }

    /** The gate for one connection. It lets nobody in if its listener has an objection to that connection. */
    public Gate unless(Optional<Refusal> objection) {
        return objection.isEmpty() ? this : new Gate(siteDigest, tokens, objection.get());
    }

    /** The token service, unless the gate is open. */
    public Optional<Service> service() {
        return Optional.ofNullable(tokens).map(TokenCopy::service);
    }

    public boolean isOpen() {
        return tokens == null;
    }

    /** Call it once the engine is ready. */
    public void start() {
        if (tokens != null) {
            tokens.follow();
        }
    }

    /** Fails with a {@code RefusedException}. For a token that this node knows, the future is complete at once. */
    public CompletableFuture<Bearer> identify(@Nullable String token) {
        if (objection != null) {
            return failedFuture(new RefusedException(objection));
        }
        if (tokens == null) {
            return completedFuture(Bearer.ANYONE);
        }
        if (token == null || token.isEmpty()) {
            return failedFuture(NO_TOKEN.exception(
                    "this node wants a token; give one with --token or WAYBILL_TOKEN, or as a bearer token"));
        }
        byte[] digest = Secrets.digest(token);
        return MessageDigest.isEqual(digest, siteDigest)
                ? completedFuture(Bearer.SITE)
                : tokens.find(new Sha256(digest))
                        .thenApply(found -> found.orElseThrow(() -> BAD_TOKEN.exception(
                                "this site has no such token; it is mistyped, revoked or another site's")));
    }

    /** Whether the name begins with that of the bearer's token, and with no longer name of another token. */
    public boolean isNamedAfter(Bearer bearer, String name) {
        return tokens != null
                && tokens.longestPrefixOf(name).filter(bearer::equals).isPresent();
    }

    public static CompletableFuture<TokenList> list(Service tokens) {
        return tokens.read(TokenRulebook.KEY, new ListTokens(-1L), TokenList.class);
    }

    @Override
    public void close() {
        if (tokens != null) {
            tokens.stop();
        }
    }
}
