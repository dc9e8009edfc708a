package io.waybill.eventlog.host;

import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.Refusal;
import io.waybill.avro.RefusalKind;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.decide.CallFingerprint;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.apache.avro.Schema;
import org.apache.avro.specific.SpecificRecord;

/** Passes callers' calls through a service's {@link Admission}. A refused call gets the refusal in place of its command. */
public final class CallAdmitter {
    private static final CompletableFuture<?> PERMITTED = completedFuture(null);

    private final Rulebook rules;
    private final Admission admission;
    private final Set<String> publicCommands;

    public CallAdmitter(Rulebook rules, Admission admission) {
        this.admission = admission;
        this.rules = rules;
        publicCommands = rules.schemas(Rulebook.Role.COMMAND).stream()
                .map(Schema::getFullName)
                .collect(Collectors.toSet());
    }

    /** Admits the calls, has the service log and decide them, and concludes each. */
    public CompletableFuture<List<SpecificRecord>> submit(Service log, String principal, List<Call> calls) {
        return submit(log, principal, calls, call -> PERMITTED);
    }

    public CompletableFuture<List<SpecificRecord>> submit(Service log, Bearer bearer, List<Call> calls) {
        return submit(log, bearer.principal(), calls, call -> {
            bearer.require(rules.toSend(call));
            return admission.permit(bearer, call);
        });
    }

    private CompletableFuture<List<SpecificRecord>> submit(
            Service log, String principal, List<Call> calls, Function<Call, CompletableFuture<?>> permit) {
        return admit(principal, calls, permit)
                .thenCompose(admitted -> admission
                        .log(log, principal, admitted)
                        .thenCompose(answers -> conclude(principal, admitted, answers)))
                .thenApply(answers -> nameRequestIds(calls, answers));
    }

    private CompletableFuture<List<SpecificRecord>> conclude(
            String principal, List<Call> admitted, List<SpecificRecord> answers) {
        return Futures.all(IntStream.range(0, answers.size())
                .mapToObj(place -> Futures.attempt(
                                () -> admission.conclude(principal, admitted.get(place), answers.get(place)))
                        .exceptionally(RefusedException::refusalOf))
                .toList());
    }

    /** Adds the request id to each unknown outcome. The id is the caller's own, since admission may have changed it. */
    private static List<SpecificRecord> nameRequestIds(List<Call> calls, List<SpecificRecord> answers) {
        return IntStream.range(0, calls.size())
                .mapToObj(place -> answers.get(place) instanceof Refusal refusal && Problem.OUTCOME_UNKNOWN.is(refusal)
                        ? Problem.OUTCOME_UNKNOWN.refusal(
                                "%s; to learn the outcome, repeat the call with request id %s",
                                refusal.getMessage(), calls.get(place).requestId())
                        : answers.get(place))
                .toList();
    }

    public CompletableFuture<List<Call>> admit(
            String principal, List<Call> calls, Function<Call, CompletableFuture<?>> permit) {
        return Futures.all(calls.stream()
                        .map(call -> admit(principal, call, permit))
                        .toList())
                .thenApply(CallAdmitter::keepOrder);
    }

    /** Once a call is refused as unavailable, refuses all later calls too. Otherwise they would overtake its retry. */
    private static List<Call> keepOrder(List<Call> admitted) {
        List<Call> calls = new ArrayList<>(admitted.size());
        Refusal unavailable = null;
        for (Call call : admitted) {
            if (call.command() instanceof Refusal refusal) {
                unavailable =
                        unavailable == null && refusal.getKind() == RefusalKind.UNAVAILABLE ? refusal : unavailable;
                calls.add(call);
            } else {
                calls.add(unavailable == null ? call : call.with(unavailable));
            }
        }
        return calls;
    }

    private CompletableFuture<Call> admit(String principal, Call given, Function<Call, CompletableFuture<?>> permit) {
        return Futures.attempt(() -> {
                    Call call = new Call(
                            Names.checkKey(given.key()),
                            Names.check("a request id", given.requestId()),
                            given.command());
                    if (!publicCommands.contains(call.command().getSchema().getFullName())) {
                        throw Problem.BAD_PARAMETER.exception(
                                "%s takes no command %s",
                                rules.name(), call.command().getSchema().getName());
                    }
                    // The fingerprint is taken first, because admission may add what differs from one try to the next.
                    long fingerprint = CallFingerprint.of(principal, call);
                    return permit.apply(call)
                            .thenCompose(permitted -> admission.admit(principal, call))
                            .thenApply(admitted ->
                                    new Call(admitted.key(), admitted.requestId(), admitted.command(), fingerprint));
                })
                .exceptionally(failure -> given.with(RefusedException.refusalOf(failure)));
    }
}
