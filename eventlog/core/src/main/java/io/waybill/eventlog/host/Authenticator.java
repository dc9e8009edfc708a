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
import io.waybill.eventlog.access.TokenRulebook;
import io.waybill.eventlog.access.TokenSecrets;
import java.security.MessageDigest;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** Turns a token into a {@link Bearer}, for every listener of a node. No method blocks. */
public final class Authenticator implements AutoCloseable {
    public static final Problem NO_TOKEN = new Problem("NoToken", RefusalKind.FORBIDDEN);
    public static final Problem BAD_TOKEN = new Problem("BadToken", RefusalKind.FORBIDDEN);

    private final byte[] siteDigest;
    private final @Nullable TokenCache tokens;
    private final @Nullable Refusal objection;

    private Authenticator(byte[] siteDigest, @Nullable TokenCache tokens, @Nullable Refusal objection) {
        this.objection = objection;
        this.siteDigest = siteDigest;
        this.tokens = tokens;
    }

    /** Creates an authenticator that lets everybody do everything. */
    public static Authenticator open() {
        return new Authenticator(new byte[0], null, null);
    }

    /** Adds the token service to the host. Whoever has the site's secret needs no token. */
    public static Authenticator guarded(Host host, String siteSecret) {
        return new Authenticator(TokenSecrets.digest(siteSecret), new TokenCache(host), null);
    }

    /** Returns the authenticator for one connection. If the listener objects to that connection, it refuses every caller. */
    public Authenticator unless(Optional<Refusal> objection) {
        return objection.isEmpty() ? this : new Authenticator(siteDigest, tokens, objection.get());
    }

    /** Returns the token service, or empty on a node without access control. */
    public Optional<Service> service() {
        return Optional.ofNullable(tokens).map(TokenCache::service);
    }

    public boolean isOpen() {
        return tokens == null;
    }

    /** Starts to follow the site's tokens. Call this once the engine is ready. */
    public void start() {
        if (tokens != null) {
            tokens.follow();
        }
    }

    /** Fails with a {@code RefusedException} for a bad token. For a token that this node knows, it completes at once. */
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
        byte[] digest = TokenSecrets.digest(token);
        return MessageDigest.isEqual(digest, siteDigest)
                ? completedFuture(Bearer.SITE)
                : tokens.find(new Sha256(digest))
                        .thenApply(found -> found.orElseThrow(() -> BAD_TOKEN.exception(
                                "this site has no such token; it is mistyped, revoked or another site's")));
    }

    /** Returns whether the name begins with the name of the bearer's token, and with no longer name of another token. */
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
