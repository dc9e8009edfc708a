package io.waybill.pkg.rules;

import static io.waybill.eventlog.Decision.accept;
import static io.waybill.eventlog.Decision.refuse;
import static io.waybill.eventlog.trees.ReplicaProblems.STALE_VERSION;
import static io.waybill.pkg.rules.PackageProblems.BAD_VERSION_STAMP;
import static io.waybill.pkg.rules.PackageProblems.COMMIT_FAILED;
import static io.waybill.pkg.rules.PackageProblems.MULTIPLY_MANAGED;
import static io.waybill.pkg.rules.PackageProblems.NOT_MANAGED;
import static io.waybill.pkg.rules.PackageProblems.NO_REPLICAS;
import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.Done;
import io.waybill.avro.Refusal;
import io.waybill.avro.Tree;
import io.waybill.avro.pkg.AfterCommit;
import io.waybill.avro.pkg.CommitBegun;
import io.waybill.avro.pkg.CommitEnded;
import io.waybill.avro.pkg.CommitUnderWay;
import io.waybill.avro.pkg.CommitVersion;
import io.waybill.avro.pkg.Committed;
import io.waybill.avro.pkg.Consigned;
import io.waybill.avro.pkg.Entry;
import io.waybill.avro.pkg.FinishCommit;
import io.waybill.avro.pkg.Locked;
import io.waybill.avro.pkg.PackageCall;
import io.waybill.avro.pkg.PackageCreated;
import io.waybill.avro.pkg.ReceiveVersion;
import io.waybill.avro.pkg.Recommit;
import io.waybill.avro.pkg.RecordSiphoned;
import io.waybill.avro.pkg.ReplicaOutcome;
import io.waybill.avro.pkg.SiphonDequeued;
import io.waybill.avro.pkg.SiphonQueued;
import io.waybill.avro.pkg.Version;
import io.waybill.avro.pkg.VersionCommitted;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.Edition;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.trees.TreePaths;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** Decides how a version becomes a package's current one. Only one commit of a package is in progress at a time. */
public final class CommitRules {
    private CommitRules() {}

    /** A commit takes no lock key: its number is the fencing token. Anyone can read that, so the principal is checked too. */
    static Decision commit(CommitVersion command, PackageCall call, PackageTables table) {
        return table.with(
                call.getName(),
                entry -> checked(
                        entry,
                        command.getVersion(),
                        command.getContent(),
                        () -> isLockedForAnother(entry, call)
                                ? Decision.refuse(
                                        PackageProblems.LOCK_CONFLICT,
                                        "%s is locked for another principal; lock it before you ship",
                                        entry.getName())
                                : begin(
                                        call,
                                        entry,
                                        command.getVersion().getNumber(),
                                        command.getContent(),
                                        command.getReship())));
    }

    private static boolean isLockedForAnother(Entry entry, PackageCall call) {
        Locked lock = entry.getLock();
        return lock != null
                && lock.getPrincipal() != null
                && !lock.getPrincipal().equals(call.getPrincipal());
    }

    static Decision recommit(Recommit command, PackageCall call, PackageTables table) {
        return table.with(
                call.getName(),
                entry -> checked(
                        entry,
                        command.getVersion(),
                        entry.getContent(),
                        () -> new Decision(
                                new Done(),
                                committed(
                                        entry.getName(),
                                        command.getVersion().getNumber(),
                                        entry.getContent(),
                                        call.getPrincipal(),
                                        call.getOthers()))));
    }

    static Decision removeForeign(PackageCall call, PackageTables table) {
        return table.with(
                call.getName(),
                entry -> entry.getManagedBy() == null
                        ? refuse(Problem.BAD_PARAMETER, "%s is managed here; lock it and remove it", entry.getName())
                        : begin(call, entry, PackageTables.DELETED_VN, null, false));
    }

    /** Accepts a siphoned version; the current one is a no-op. Another instance or manager, or a lower version, is refused. */
    static Decision receive(ReceiveVersion command, PackageCall call, PackageTables table) {
        Consigned given = command.getConsigned();
        Version version = given.getVersion();
        boolean deletion = version.getNumber() == PackageTables.DELETED_VN;
        Entry entry = table.entry(call.getName());
        if (entry == null
                || (entry.getCurVN() == PackageTables.DELETED_VN && entry.getInstance() != version.getInstance())) {
            return deletion ? accept() : receiveUnknown(given, call, table);
        }
        String manager = requireNonNullElse(entry.getManagedBy(), call.getHere());
        if (!manager.equals(given.getManagedBy())) {
            return refuse(
                    MULTIPLY_MANAGED,
                    "%s is managed by %s according to %s, and by %s according to %s",
                    entry.getName(),
                    manager,
                    call.getHere(),
                    given.getManagedBy(),
                    call.getFrom());
        }
        if (version.equals(PackageTables.current(entry))) {
            return accept();
        }
        // From the third edition on, a site that may write the package can pass on its manager's deletion.
        boolean passedOn = entry.getManagedBy() != null && Edition.isAtLeast(table.view(), Edition.THIRD);
        if (deletion && !passedOn && !manager.equals(call.getFrom())) {
            return refuse(NOT_MANAGED, "only %s can delete %s", manager, entry.getName());
        }
        return checked(
                entry,
                version,
                given.getContent(),
                () -> begin(call, entry, version.getNumber(), given.getContent(), false));
    }

    /** Creates a foreign entry, and its directory if needed, for a package that this site does not have. */
    private static Decision receiveUnknown(Consigned given, PackageCall call, PackageTables table) {
        if (given.getManagedBy().equals(call.getHere())) {
            return refuse(
                    NOT_MANAGED,
                    "%s says that %s manages %s, which has no such entry",
                    call.getFrom(),
                    call.getHere(),
                    call.getName());
        }
        String dir = TreePaths.parentOf(call.getName());
        Decision precondition =
                table.hasDir(dir) ? NameRules.createCheck(call.getName(), table) : NameRules.createDir(dir, table);
        if (precondition.answer() instanceof Refusal) {
            return precondition;
        }
        Decision created = precondition.and(
                new PackageCreated(call.getName(), given.getVersion().getInstance(), given.getManagedBy()));
        if (given.getVersion().getNumber() == PackageTables.INITIAL_VN) {
            return created;
        }
        Entry recycled = table.entry(call.getName());
        long attempt = recycled == null ? 1 : recycled.getAttempts() + 1;
        return created.and(new CommitBegun(
                        call.getName(),
                        attempt,
                        given.getVersion(),
                        given.getContent(),
                        List.of(),
                        call.getPrincipal()))
                .answering(new CommitUnderWay(attempt));
    }

    /** Records the pending version (pendVN). A worker then tells the replicas, and does so again after a crash. */
    static Decision begin(PackageCall call, Entry entry, int number, @Nullable Tree content, boolean reship) {
        if (entry.getPending() != null) {
            return afterCommit(entry);
        }
        long attempt = entry.getAttempts() + 1;
        return accept(new CommitBegun(
                        entry.getName(),
                        attempt,
                        new Version(entry.getInstance(), number),
                        content,
                        reship ? call.getOthers() : List.of(),
                        call.getPrincipal()))
                .answering(new CommitUnderWay(attempt));
    }

    /** Ends a commit with the replicas' outcomes. The commit succeeds if at least one replica has the version. */
    static Decision finish(FinishCommit report, PackageTables table) {
        Entry entry = table.live(report.getName());
        CommitBegun pending = entry == null ? null : entry.getPending();
        if (pending == null || pending.getAttempt() != report.getAttempt()) {
            return accept();
        }
        List<SpecificRecord> events =
                new ArrayList<>(List.of(new CommitEnded(report.getName(), report.getAttempt(), report.getReplicas())));
        if (anySucceeded(report.getReplicas())) {
            events.addAll(committed(
                    report.getName(),
                    pending.getVersion().getNumber(),
                    pending.getContent(),
                    pending.getPrincipal(),
                    pending.getReshipTo()));
        }
        return new Decision(new Done(), events);
    }

    static Decision recordSiphoned(RecordSiphoned report) {
        return new Decision(
                new Done(),
                report.getResults().stream()
                        .<SpecificRecord>map(result -> new SiphonDequeued(result.getName(), result))
                        .toList());
    }

    static List<SpecificRecord> committed(
            String name, int number, @Nullable Tree content, String principal, List<String> reshipTo) {
        VersionCommitted committed = new VersionCommitted(name, number, content, principal);
        return reshipTo.isEmpty() ? List.of(committed) : List.of(committed, new SiphonQueued(name, reshipTo));
    }

    private static Decision checked(Entry entry, Version version, @Nullable Tree content, Supplier<Decision> valid) {
        int number = version.getNumber();
        if (version.getInstance() != entry.getInstance()) {
            return otherInstance(entry, version);
        }
        if (entry.getManagedBy() == null && number > entry.getLastVN()) {
            return neverIssued(entry, number);
        }
        if (number <= entry.getCurVN()) {
            return refuse(
                    STALE_VERSION,
                    "%s is at version %d, so %d comes too late; lock it and ship again",
                    entry.getName(),
                    entry.getCurVN(),
                    number);
        }
        if (entry.getPending() != null) {
            return afterCommit(entry);
        }
        CommitBegun failed = entry.getAbandoned();
        if (failed != null
                && (number < failed.getVersion().getNumber()
                        || (version.equals(failed.getVersion()) && !Objects.equals(content, failed.getContent())))) {
            return refuse(
                    STALE_VERSION,
                    "a commit of %s has used version %d already; take a new number",
                    entry.getName(),
                    failed.getVersion().getNumber());
        }
        return valid.get();
    }

    static Decision afterCommit(Entry entry) {
        return accept().answering(new AfterCommit(entry.getAttempts()));
    }

    static Decision otherInstance(Entry entry, Version version) {
        return refuse(
                BAD_VERSION_STAMP,
                "%s is instance %d here, not %d; it has been removed and created again",
                entry.getName(),
                entry.getInstance(),
                version.getInstance());
    }

    static Decision neverIssued(Entry entry, int number) {
        return refuse(
                Problem.BAD_PARAMETER,
                "version %d of %s was never assigned; the last is %d",
                number,
                entry.getName(),
                entry.getLastVN());
    }

    public static boolean anySucceeded(List<ReplicaOutcome> outcomes) {
        return outcomes.stream().anyMatch(outcome -> outcome.getError() == null);
    }

    public static SpecificRecord verdict(String name, List<ReplicaOutcome> outcomes) {
        if (outcomes.isEmpty()) {
            return NO_REPLICAS.refusal("no replica answered for %s", name);
        }
        return anySucceeded(outcomes)
                ? new Committed(outcomes)
                : COMMIT_FAILED.refusal(
                        "no replica took %s: %s",
                        name,
                        outcomes.stream()
                                .map(outcome -> "%s (%s: %s)"
                                        .formatted(outcome.getReplica(), outcome.getError(), outcome.getMessage()))
                                .collect(Collectors.joining("; ")));
    }
}
