package io.waybill.pkg.live;

import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.Refusal;
import io.waybill.avro.pkg.AfterCommit;
import io.waybill.avro.pkg.AskOthers;
import io.waybill.avro.pkg.CommitEnded;
import io.waybill.avro.pkg.CommitUnderWay;
import io.waybill.avro.pkg.CreatePackage;
import io.waybill.avro.pkg.Elsewhere;
import io.waybill.avro.pkg.FinishCreate;
import io.waybill.avro.pkg.Forwarded;
import io.waybill.avro.pkg.LockPackage;
import io.waybill.avro.pkg.Owner;
import io.waybill.avro.pkg.PackageCall;
import io.waybill.avro.pkg.Queued;
import io.waybill.avro.pkg.Recommit;
import io.waybill.avro.pkg.ShowCommit;
import io.waybill.avro.pkg.ShowTurn;
import io.waybill.avro.pkg.SynchVersions;
import io.waybill.avro.pkg.Turn;
import io.waybill.avro.pkg.Version;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.host.Service;
import io.waybill.eventlog.trees.PackageNames;
import io.waybill.pkg.rules.CommitRules;
import io.waybill.pkg.rules.LockRules;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/**
 * Carries on the calls that take more than one decision. It keeps no state: each further step has a request id derived
 * from the call's, so a call that is repeated after a crash walks through the remembered answers to where it was.
 */
public final class Procedures {
    /** Less than a client waits for a response. It then calls again. */
    private static final Duration COMMIT_PATIENCE = Duration.ofSeconds(10);

    private final Service service;
    private final OtherSites others;

    public Procedures(Service service, OtherSites others) {
        this.service = service;
        this.others = others;
    }

    public CompletableFuture<SpecificRecord> run(String principal, Call call) {
        return service.report(principal, call).thenCompose(answer -> conclude(principal, call, answer));
    }

    public CompletableFuture<SpecificRecord> conclude(String principal, Call call, SpecificRecord answer) {
        if (!(call.command() instanceof PackageCall made)) {
            return completedFuture(answer);
        }
        if (answer instanceof CommitUnderWay commit) {
            return ended(made.getName(), commit.getAttempt())
                    .thenApply(ended -> CommitRules.verdict(made.getName(), ended.getReplicas()));
        }
        if (answer instanceof AfterCommit commit) {
            return ended(made.getName(), commit.getAttempt())
                    .thenCompose(ended -> run(principal, call.within("after " + commit.getAttempt())));
        }
        if (answer instanceof Queued queued) {
            return awaitTurn(call.key(), made).thenApply(turn -> queued.getRefusal());
        }
        if (answer instanceof AskOthers reserved) {
            String key = ((CreatePackage) made.getCommand()).getKey();
            return others.objectionTo(made.getName())
                    .thenCompose(objection -> run(
                            principal,
                            step(
                                    call,
                                    "finish",
                                    reserved.getVersion(),
                                    new FinishCreate(key, objection.orElse(null)))));
        }
        return answer instanceof Elsewhere elsewhere
                ? forward(principal, call, made, elsewhere)
                : completedFuture(answer);
    }

    /** After SynchVersions this site commits its own content under the fencing number, and unlocks with that. */
    private CompletableFuture<SpecificRecord> forward(String principal, Call call, PackageCall made, Elsewhere to) {
        return others.ask(
                        to.getSite(),
                        new Forwarded(
                                made.getName(),
                                call.requestId(),
                                made.getPrincipal(),
                                to.getVersion(),
                                made.getCommand()))
                .thenCompose(reply -> reply instanceof SynchVersions synch
                        ? run(principal, step(call, "synch", null, new Recommit(synch.getVersion())))
                                .thenCompose(synched -> synched instanceof Refusal
                                        ? completedFuture(synched)
                                        : forward(
                                                principal,
                                                call.within("again"),
                                                made,
                                                new Elsewhere(to.getSite(), synch.getVersion())))
                        : completedFuture(reply));
    }

    private static Call step(Call call, String step, @Nullable Version version, SpecificRecord command) {
        return call.within(step)
                .with(PackageCall.newBuilder((PackageCall) call.command())
                        .setVersion(version)
                        .setCommand(command)
                        .build());
    }

    private CompletableFuture<Turn> awaitTurn(String key, PackageCall made) {
        LockPackage lock = (LockPackage) made.getCommand();
        Duration wait = Duration.ofMillis(Math.min(lock.getWaitMillis(), LockRules.WAITER_PATIENCE.toMillis() / 2));
        return service.readUntil(
                key,
                new ShowTurn(made.getName(), new Owner(lock.getKey(), made.getFrom())),
                Turn.class,
                Turn::getCome,
                wait);
    }

    private CompletableFuture<CommitEnded> ended(String name, long attempt) {
        return service.readUntil(
                        PackageNames.keyOf(name),
                        new ShowCommit(name, attempt),
                        SpecificRecord.class,
                        CommitEnded.class::isInstance,
                        COMMIT_PATIENCE)
                .thenApply(found -> {
                    if (found instanceof CommitEnded ended) {
                        return ended;
                    }
                    throw Problem.OUTCOME_UNKNOWN.exception("a commit of %s is still under way", name);
                });
    }
}
