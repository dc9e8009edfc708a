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
 * Drives the package calls that take more than one decision. This class keeps no state: each further step has a request
 * id derived from the call's, so a call repeated after a crash gets the remembered answers up to where it stopped.
 */
public final class MultiStepCalls {
    /** This is shorter than a client waits for a response. After the timeout, the client calls again. */
    private static final Duration COMMIT_TIMEOUT = Duration.ofSeconds(10);

    private final Service service;
    private final RemoteLockServers remoteServers;

    public MultiStepCalls(Service service, RemoteLockServers remoteServers) {
        this.service = service;
        this.remoteServers = remoteServers;
    }

    public CompletableFuture<SpecificRecord> run(String principal, Call call) {
        return service.report(principal, call).thenCompose(answer -> conclude(principal, call, answer));
    }

    public CompletableFuture<SpecificRecord> conclude(String principal, Call call, SpecificRecord answer) {
        if (!(call.command() instanceof PackageCall made)) {
            return completedFuture(answer);
        }
        if (answer instanceof CommitUnderWay commit) {
            return awaitCommit(made.getName(), commit.getAttempt())
                    .thenApply(ended -> CommitRules.verdict(made.getName(), ended.getReplicas()));
        }
        if (answer instanceof AfterCommit commit) {
            return awaitCommit(made.getName(), commit.getAttempt())
                    .thenCompose(ended -> run(principal, call.within("after " + commit.getAttempt())));
        }
        if (answer instanceof Queued queued) {
            return awaitTurn(call.key(), made).thenApply(turn -> queued.getRefusal());
        }
        if (answer instanceof AskOthers reserved) {
            String key = ((CreatePackage) made.getCommand()).getKey();
            return remoteServers
                    .objectionTo(made.getName())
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

    /** Forwards a call to the managing site. On SynchVersions, recommits under the fencing number and forwards again. */
    private CompletableFuture<SpecificRecord> forward(String principal, Call call, PackageCall made, Elsewhere to) {
        return remoteServers
                .ask(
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
        Duration wait = Duration.ofMillis(Math.min(lock.getWaitMillis(), LockRules.WAITER_TIMEOUT.toMillis() / 2));
        return service.readUntil(
                key,
                new ShowTurn(made.getName(), new Owner(lock.getKey(), made.getFrom())),
                Turn.class,
                Turn::getCome,
                wait);
    }

    private CompletableFuture<CommitEnded> awaitCommit(String name, long attempt) {
        return service.readUntil(
                        PackageNames.keyOf(name),
                        new ShowCommit(name, attempt),
                        SpecificRecord.class,
                        CommitEnded.class::isInstance,
                        COMMIT_TIMEOUT)
                .thenApply(found -> {
                    if (found instanceof CommitEnded ended) {
                        return ended;
                    }
                    throw Problem.OUTCOME_UNKNOWN.exception("a commit of %s is still under way", name);
                });
    }
}
