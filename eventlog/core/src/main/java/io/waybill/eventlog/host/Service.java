package io.waybill.eventlog.host;

import io.waybill.eventlog.Call;
import io.waybill.eventlog.QueryResult;
import io.waybill.eventlog.Rulebook;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.function.Predicate;
import org.apache.avro.specific.SpecificRecord;

/** A service is a rulebook that is running on a site. Any node takes any call, and no method blocks. */
public interface Service extends QueryableState {
    Rulebook rules();

    /** Admits, logs and decides commands, in order within a key. The future never fails: a refusal is an answer. */
    CompletableFuture<List<SpecificRecord>> submit(String principal, List<Call> calls);

    /** Submits commands for a caller whose rights may be limited. A call beyond those rights is refused. */
    CompletableFuture<List<SpecificRecord>> submit(Bearer bearer, List<Call> calls);

    /** Submits commands that the node itself has made, without admission. */
    CompletableFuture<List<SpecificRecord>> report(String principal, List<Call> calls);

    /** Runs a query on state no older than an earlier reading, once the key has changed since or the wait is over. */
    CompletableFuture<QueryResult> readAfter(String key, QueryResult earlier, Duration wait, SpecificRecord query);

    /** Reads again at each change until the result is settled or the wait is over, and then gives the latest result. */
    <R extends SpecificRecord> CompletableFuture<R> readUntil(
            String key, SpecificRecord query, Class<R> type, Predicate<R> settled, Duration wait);

    /** Returns whether this node decides the key's commands at present. Two nodes may both think so for a moment. */
    boolean owns(String key);

    /** Returns the address of the node that decides the key's commands, if that is known to be another node. */
    Optional<String> otherOwner(String key);

    /** Returns the addresses of the site's other nodes, as far as they are known. */
    List<String> otherNodes();

    default CompletableFuture<SpecificRecord> report(String principal, Call call) {
        return report(principal, List.of(call)).thenApply(answers -> answers.get(0));
    }

    Audit audit();
}
