package io.waybill.pkg.rules;

import static io.waybill.eventlog.Decision.accept;
import static io.waybill.eventlog.Decision.refuse;
import static io.waybill.pkg.rules.PackageProblems.DIR_NAME_IN_USE;
import static io.waybill.pkg.rules.PackageProblems.DIR_NOT_EMPTY;
import static io.waybill.pkg.rules.PackageProblems.NAME_IN_USE;
import static io.waybill.pkg.rules.PackageProblems.PARENT_DIR_EXISTS;
import static io.waybill.pkg.rules.PackageProblems.REMOTE_DOWN;
import static java.util.Objects.requireNonNull;

import io.waybill.avro.Refusal;
import io.waybill.avro.pkg.AskOthers;
import io.waybill.avro.pkg.CommitEnded;
import io.waybill.avro.pkg.CreateForeign;
import io.waybill.avro.pkg.CreatePackage;
import io.waybill.avro.pkg.DirCreated;
import io.waybill.avro.pkg.DirRemoved;
import io.waybill.avro.pkg.Entry;
import io.waybill.avro.pkg.EntrySet;
import io.waybill.avro.pkg.FingerprintSet;
import io.waybill.avro.pkg.FinishCreate;
import io.waybill.avro.pkg.Locked;
import io.waybill.avro.pkg.NameReleased;
import io.waybill.avro.pkg.NameReserved;
import io.waybill.avro.pkg.Owner;
import io.waybill.avro.pkg.PackageCall;
import io.waybill.avro.pkg.PackageCreated;
import io.waybill.avro.pkg.SetEntry;
import io.waybill.avro.pkg.SetFingerprint;
import io.waybill.avro.pkg.SiphonQueued;
import io.waybill.avro.pkg.Version;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.trees.TreePaths;
import java.time.Duration;
import java.util.List;
import java.util.function.Supplier;

/** Decides the commands that create and remove directories, create packages, and let an administrator override entries. */
final class NameRules {
    /** A name is reserved for longer than asking the other sites can take. */
    static final Duration RESERVATION = Duration.ofSeconds(30);

    private NameRules() {}

    /** Creates a directory, unless it would lie inside another directory or contain one. */
    static Decision createDir(String dir, PackageTables table) {
        if (table.hasDir(dir)) {
            return refuse(DIR_NAME_IN_USE, "the directory %s exists already", dir);
        }
        String nesting = table.nestingDir(dir);
        if (nesting != null) {
            return refuse(
                    TreePaths.isWithin(dir, nesting) ? PARENT_DIR_EXISTS : DIR_NAME_IN_USE,
                    "%s is a directory, and directories cannot nest; choose another name than %s",
                    nesting,
                    dir);
        }
        return accept(new DirCreated(dir));
    }

    /** Removes an empty directory. Deleted packages do not count as content. */
    static Decision removeDir(String dir, PackageTables table) {
        if (!table.hasDir(dir)) {
            return PackageTables.noSuchDir(dir);
        }
        List<PackageCreated> left = table.firstIn(dir);
        return left.isEmpty()
                ? accept(new DirRemoved(dir))
                : refuse(
                        DIR_NOT_EMPTY,
                        "%s still holds %s; remove its packages first",
                        dir,
                        left.get(0).getName());
    }

    static Decision createCheck(String name, PackageTables table) {
        if (table.live(name) != null) {
            return refuse(NAME_IN_USE, "the package %s exists already", name);
        }
        return table.reservation(name) == null
                ? accept()
                : refuse(NAME_IN_USE, "the package %s is being created", name);
    }

    /** Each site reserves a name before it asks the others, so of two that create it at once, at most one succeeds. */
    static Decision create(CreatePackage command, PackageCall call, PackageTables table) {
        Version first = requireNonNull(call.getVersion());
        return ifFree(
                call.getName(),
                table,
                () -> command.getRemoteCheck() && !call.getOthers().isEmpty()
                        ? accept(new NameReserved(
                                        call.getName(),
                                        first.getInstance(),
                                        table.now().plus(RESERVATION)))
                                .answering(new AskOthers(first))
                        : created(command.getKey(), call));
    }

    static Decision finishCreate(FinishCreate command, PackageCall call, PackageTables table) {
        NameReserved reserved = table.reservation(call.getName());
        if (reserved == null || reserved.getInstance() != call.getVersion().getInstance()) {
            return refuse(REMOTE_DOWN, "the other sites took too long to answer; create %s again", call.getName());
        }
        String dir = TreePaths.parentOf(call.getName());
        Decision outcome = command.getObjection() != null
                ? accept().answering(command.getObjection())
                : table.hasDir(dir) ? created(command.getKey(), call) : PackageTables.noSuchDir(dir);
        return outcome.and(new NameReleased(call.getName()));
    }

    static Decision createForeign(CreateForeign command, PackageCall call, PackageTables table) {
        return ifFree(
                call.getName(),
                table,
                () -> accept(new PackageCreated(call.getName(), command.getInstance(), command.getManagedBy())));
    }

    static Decision setEntry(SetEntry command, PackageCall call, PackageTables table) {
        String dir = TreePaths.parentOf(call.getName());
        if (!table.hasDir(dir)) {
            return PackageTables.noSuchDir(dir);
        }
        Entry entry = table.entry(call.getName());
        EntrySet set = new EntrySet(call.getName(), command);
        return entry == null || entry.getPending() == null
                ? accept(set)
                : accept(new CommitEnded(call.getName(), entry.getAttempts(), List.of()), set);
    }

    /** A fingerprint for any version but the current one is ignored. */
    static Decision setFingerprint(SetFingerprint command, PackageCall call, PackageTables table) {
        return table.with(
                call.getName(),
                entry -> command.getVersion().equals(PackageTables.current(entry))
                        ? accept(new FingerprintSet(entry.getName(), command.getFingerprint()))
                        : accept());
    }

    private static Decision ifFree(String name, PackageTables table, Supplier<Decision> rule) {
        if (!table.hasDir(TreePaths.parentOf(name))) {
            return PackageTables.noSuchDir(TreePaths.parentOf(name));
        }
        Decision check = createCheck(name, table);
        return check.answer() instanceof Refusal ? check : rule.get();
    }

    private static Decision created(String key, PackageCall call) {
        String name = call.getName();
        Decision created = accept(
                        new PackageCreated(name, call.getVersion().getInstance(), null),
                        new Locked(name, new Owner(key, null), call.getPrincipal(), null))
                .answering(call.getVersion());
        return call.getOthers().isEmpty() ? created : created.and(new SiphonQueued(name, call.getOthers()));
    }
}
