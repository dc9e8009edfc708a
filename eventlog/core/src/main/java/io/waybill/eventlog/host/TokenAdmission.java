package io.waybill.eventlog.host;

import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.token.CreateToken;
import io.waybill.avro.token.RevokeToken;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.access.Privileges;
import io.waybill.eventlog.access.TokenRulebook;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import org.apache.avro.specific.SpecificRecord;

/** Checks the form of commands about tokens, and keeps outside producers from making their own. */
final class TokenAdmission implements Admission {
    private static final int MAX_PRIVILEGES = 32;
    private static final List<String> RESERVED = List.of(Call.NODE, Call.INBOX, Call.ANONYMOUS, Bearer.ROOT);

    private final Supplier<CompletableFuture<Void>> refresh;

    /** The supplier brings this node's cache of the tokens up to date. */
    TokenAdmission(Supplier<CompletableFuture<Void>> refresh) {
        this.refresh = refresh;
    }

    @Override
    public CompletableFuture<Call> admit(String principal, Call call) {
        if (principal.equals(Call.INBOX)) {
            throw Problem.FORBIDDEN.exception("tokens are not managed through the inbox; use waybill token");
        }
        SpecificRecord command = call.command() instanceof CreateToken create
                ? check(create)
                : new RevokeToken(name(((RevokeToken) call.command()).getName()));
        return completedFuture(new Call(TokenRulebook.KEY, call.requestId(), command));
    }

    /** Refreshes the cache first, so that this node has acted on a revocation by the time that it answers. */
    @Override
    public CompletableFuture<SpecificRecord> conclude(String principal, Call admitted, SpecificRecord answer) {
        return refresh.get().handle((done, failure) -> answer);
    }

    private static CreateToken check(CreateToken given) {
        if (given.getPrivileges().isEmpty() || given.getPrivileges().size() > MAX_PRIVILEGES) {
            throw Problem.BAD_PARAMETER.exception("a token has 1 to %d privileges", MAX_PRIVILEGES);
        }
        return new CreateToken(
                name(given.getName()),
                given.getPrincipal() == null ? null : name(given.getPrincipal()),
                given.getDigest(),
                given.getPrivileges().stream().map(Privileges::check).toList());
    }

    /** Allows no spaces, so that no name can pass for a principal of another site, such as "anna at sweden". */
    private static String name(String given) {
        String name = Names.checkKey(given);
        if (!name.matches("[\\p{L}\\p{M}\\p{N}._@-]+") || RESERVED.contains(name)) {
            throw Problem.BAD_NAME.exception(
                    "a token or principal is named with letters, digits and . _ @ -, and is none of %s", RESERVED);
        }
        return name;
    }
}
