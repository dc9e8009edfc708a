package io.waybill.eventlog.host;

import io.waybill.avro.Refusal;
import io.waybill.avro.token.LiveToken;
import io.waybill.avro.token.Privilege;
import io.waybill.avro.token.Right;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.RequiredRight;
import io.waybill.eventlog.RightsHolder;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Consumer;

/** A bearer is a caller that the {@link Authenticator} has identified by its token. All connectors check rights through this class. */
public final class Bearer implements RightsHolder {

    static final String ROOT = "root";

    private static final List<Privilege> EVERYTHING = List.of(new Privilege(Right.ADMIN, "*", ""));

    /** Stands for any caller of a node without access control. */
    static final Bearer ANYONE = new Bearer(Call.ANONYMOUS, EVERYTHING, false);

    /** Stands for a holder of the site's secret, which is another node or the operator. */
    static final Bearer SITE = new Bearer(ROOT, EVERYTHING, false);

    private final String principal;
    private final List<Privilege> privileges;
    private final boolean revocable;
    private final Set<Runnable> watchers = ConcurrentHashMap.newKeySet();
    private volatile boolean revoked;

    Bearer(LiveToken token) {
        this(token.getPrincipal(), token.getPrivileges(), true);
    }

    private Bearer(String principal, List<Privilege> privileges, boolean revocable) {
        this.principal = principal;
        this.privileges = privileges;
        this.revocable = revocable;
    }

    @Override
    public String principal() {
        return principal;
    }

    @Override
    public boolean may(RequiredRight need) {
        for (Privilege granted : privileges) {
            if (need.isMetBy(granted)) {
                return !revoked;
            }
        }
        return false;
    }

    /** Returns whether the bearer has the right on the name, or on some name that starts with it. */
    public boolean mayPartly(RequiredRight need) {
        return !revoked && privileges.stream().anyMatch(need::isPartlyMetBy);
    }

    /** Throws a {@link RefusedException} that names the right, unless the bearer has it. */
    public void require(RequiredRight need) {
        if (!may(need)) {
            throw new RefusedException(
                    revoked
                            ? revocation()
                            : Problem.FORBIDDEN.refusal(
                                    "this needs %s, which the token of %s lacks; ask an administrator for it",
                                    need, principal));
        }
    }

    /** Refuses the holder of any token, for operations that only the site's nodes may do. */
    public void requireNode() {
        if (revocable) {
            throw Problem.FORBIDDEN.exception("only the nodes of this site may do that");
        }
    }

    /** Calls back once, on any thread, if the token is or gets revoked. Returns an action that cancels the callback. */
    public Runnable onRevoked(Consumer<Refusal> end) {
        if (!revocable) {
            return () -> {};
        }
        Runnable watcher = () -> end.accept(revocation());
        watchers.add(watcher);
        if (revoked) {
            revoke();
        }
        return () -> watchers.remove(watcher);
    }

    void revoke() {
        revoked = true;
        for (Runnable watcher : List.copyOf(watchers)) {
            if (watchers.remove(watcher)) {
                watcher.run();
            }
        }
    }

    private Refusal revocation() {
        return Authenticator.BAD_TOKEN.refusal(
                "the token of %s has been revoked; ask an administrator for another", principal);
    }
}
