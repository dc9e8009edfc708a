package io.waybill.eventlog.access;

import static io.waybill.avro.token.Right.ADMIN;
import static io.waybill.eventlog.Decision.accept;
import static io.waybill.eventlog.Decision.refuse;
import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.Refusal;
import io.waybill.avro.RefusalKind;
import io.waybill.avro.token.CreateToken;
import io.waybill.avro.token.ListTokens;
import io.waybill.avro.token.LiveToken;
import io.waybill.avro.token.RevokeToken;
import io.waybill.avro.token.ShowToken;
import io.waybill.avro.token.TokenCreated;
import io.waybill.avro.token.TokenList;
import io.waybill.avro.token.TokenRevision;
import io.waybill.avro.token.TokenRevoked;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.RequiredRight;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.State;
import io.waybill.eventlog.View;
import java.util.List;
import org.apache.avro.specific.SpecificRecord;

/** Holds the rules for access tokens. All of a site's tokens are under one key, so that a node follows them with one read. */
public final class TokenRulebook {
    public static final String KEY = "tokens";

    private static final int MAX_TOKENS = 4096;
    private static final Problem IN_USE = new Problem("TokenExists", RefusalKind.CONFLICT);
    private static final Problem TOO_MANY = new Problem("TooManyTokens", RefusalKind.CONFLICT);
    private static final Problem NO_SUCH_TOKEN = new Problem("NoSuchToken", RefusalKind.NOT_FOUND);
    private static final Key<LiveToken> TOKENS = Key.table(16, LiveToken.class);
    private static final Key<TokenRevision> REVISION = Key.table(17, TokenRevision.class);

    public static final Rulebook RULES = Rulebook.of(RequiredRight.TOKENS)
            .command(CreateToken.class, ADMIN, TokenRulebook::create)
            .command(RevokeToken.class, ADMIN, TokenRulebook::revoke)
            .onFullDisk(CreateToken.class, RevokeToken.class)
            .event(TokenCreated.class, TokenRulebook::tokenCreated)
            .event(TokenRevoked.class, TokenRulebook::tokenRevoked)
            .table(TOKENS)
            .table(REVISION)
            .query(ShowToken.class, LiveToken.class, TokenRulebook::show)
            .query(ListTokens.class, TokenList.class, TokenRulebook::list)
            .describedBy(
                    name -> new Rulebook.Subject(KEY, event -> nameIn(event).equals(name), new ShowToken(name)));

    private TokenRulebook() {}

    private static Decision create(CreateToken command, View view) {
        List<LiveToken> live = all(view);
        for (LiveToken token : live) {
            if (token.getName().equals(command.getName()) || token.getDigest().equals(command.getDigest())) {
                return refuse(
                        IN_USE, "the token %s has that name or digest; revoke it, or choose another", token.getName());
            }
        }
        if (live.size() >= MAX_TOKENS) {
            return refuse(TOO_MANY, "a site has at most %d tokens; revoke one first", MAX_TOKENS);
        }
        return accept(new TokenCreated(
                command.getName(),
                requireNonNullElse(command.getPrincipal(), command.getName()),
                command.getDigest(),
                command.getPrivileges()));
    }

    private static Decision revoke(RevokeToken command, View view) {
        return show(new ShowToken(command.getName()), view) instanceof Refusal unknown
                ? accept().answering(unknown)
                : accept(new TokenRevoked(command.getName()));
    }

    private static void tokenCreated(TokenCreated event, State state) {
        state.put(
                TOKENS.and(event.getName()),
                new LiveToken(
                        event.getName(), event.getPrincipal(), event.getDigest(), event.getPrivileges(), state.now()));
        state.put(REVISION, new TokenRevision(revision(state) + 1));
    }

    private static void tokenRevoked(TokenRevoked event, State state) {
        state.delete(TOKENS.and(event.getName()));
        state.put(REVISION, new TokenRevision(revision(state) + 1));
    }

    private static SpecificRecord show(ShowToken query, View view) {
        LiveToken token = view.get(TOKENS.and(query.getName()));
        return token != null
                ? token
                : NO_SUCH_TOKEN.refusal("there is no token %s; see waybill token list", query.getName());
    }

    private static TokenList list(ListTokens query, View view) {
        return new TokenList(revision(view), revision(view) == query.getKnown() ? List.of() : all(view));
    }

    private static List<LiveToken> all(View view) {
        return view.scan(TOKENS, TOKENS, MAX_TOKENS);
    }

    private static long revision(View view) {
        TokenRevision revision = view.get(REVISION);
        return revision == null ? 0 : revision.getNumber();
    }

    private static String nameIn(SpecificRecord event) {
        return event instanceof TokenCreated created ? created.getName() : ((TokenRevoked) event).getName();
    }
}
