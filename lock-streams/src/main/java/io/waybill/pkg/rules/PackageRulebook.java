package io.waybill.pkg.rules;

import static io.waybill.avro.token.Right.ADMIN;
import static io.waybill.avro.token.Right.WRITE;
import static io.waybill.pkg.rules.PackageChanges.by;
import static java.util.Objects.requireNonNull;

import io.waybill.avro.Done;
import io.waybill.avro.pkg.AfterCommit;
import io.waybill.avro.pkg.AskOthers;
import io.waybill.avro.pkg.AssignVersion;
import io.waybill.avro.pkg.BreakRights;
import io.waybill.avro.pkg.CheckDir;
import io.waybill.avro.pkg.CheckLock;
import io.waybill.avro.pkg.CommitBegun;
import io.waybill.avro.pkg.CommitEnded;
import io.waybill.avro.pkg.CommitUnderWay;
import io.waybill.avro.pkg.CommitVersion;
import io.waybill.avro.pkg.Committed;
import io.waybill.avro.pkg.CreateCheck;
import io.waybill.avro.pkg.CreateDir;
import io.waybill.avro.pkg.CreateForeign;
import io.waybill.avro.pkg.CreatePackage;
import io.waybill.avro.pkg.DirCreated;
import io.waybill.avro.pkg.DirList;
import io.waybill.avro.pkg.DirRemoved;
import io.waybill.avro.pkg.Elsewhere;
import io.waybill.avro.pkg.EntryInfo;
import io.waybill.avro.pkg.EntryList;
import io.waybill.avro.pkg.EntrySet;
import io.waybill.avro.pkg.ExpireLease;
import io.waybill.avro.pkg.FingerprintSet;
import io.waybill.avro.pkg.FinishCommit;
import io.waybill.avro.pkg.FinishCreate;
import io.waybill.avro.pkg.ForgetVersions;
import io.waybill.avro.pkg.History;
import io.waybill.avro.pkg.ListDirs;
import io.waybill.avro.pkg.ListEntries;
import io.waybill.avro.pkg.LockPackage;
import io.waybill.avro.pkg.Locked;
import io.waybill.avro.pkg.NameReleased;
import io.waybill.avro.pkg.NameReserved;
import io.waybill.avro.pkg.PackageCall;
import io.waybill.avro.pkg.PackageCreated;
import io.waybill.avro.pkg.Queued;
import io.waybill.avro.pkg.ReceiveVersion;
import io.waybill.avro.pkg.Recommit;
import io.waybill.avro.pkg.RecordSiphoned;
import io.waybill.avro.pkg.ReleaseLock;
import io.waybill.avro.pkg.RemoveDir;
import io.waybill.avro.pkg.RemoveForeign;
import io.waybill.avro.pkg.RemovePackage;
import io.waybill.avro.pkg.SetEntry;
import io.waybill.avro.pkg.SetFingerprint;
import io.waybill.avro.pkg.ShowCommit;
import io.waybill.avro.pkg.ShowEntry;
import io.waybill.avro.pkg.ShowHistory;
import io.waybill.avro.pkg.ShowQueue;
import io.waybill.avro.pkg.ShowTurn;
import io.waybill.avro.pkg.SiphonDequeued;
import io.waybill.avro.pkg.SiphonQueue;
import io.waybill.avro.pkg.SiphonQueued;
import io.waybill.avro.pkg.SiphonTo;
import io.waybill.avro.pkg.SynchVersions;
import io.waybill.avro.pkg.Turn;
import io.waybill.avro.pkg.UnlockPackage;
import io.waybill.avro.pkg.Unlocked;
import io.waybill.avro.pkg.Version;
import io.waybill.avro.pkg.VersionAssigned;
import io.waybill.avro.pkg.VersionCommitted;
import io.waybill.avro.pkg.VersionHeardOf;
import io.waybill.avro.pkg.VersionsForgotten;
import io.waybill.avro.pkg.WaiterQueued;
import io.waybill.avro.token.Right;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.SiteNames;
import io.waybill.eventlog.trees.PackageNames;
import io.waybill.eventlog.trees.TreePaths;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.function.BiFunction;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;

/** Maps each package command, event and query to its function. Callers' commands come wrapped in a {@link PackageCall}. */
public final class PackageRulebook {
    private interface CallRule<C> {
        Decision decide(C command, PackageCall call, PackageTables table);
    }

    private static final Map<Class<?>, CallRule<Object>> CALLS = new HashMap<>();

    private static final Set<Class<?>> REMOVALS = Set.of(RemovePackage.class, RemoveForeign.class, RemoveDir.class);

    /** These may use the disk's reserve: a removal needs the lock, and a leased program ends if its lease is not renewed. */
    private static final Set<Class<?>> LOCKING =
            Set.of(LockPackage.class, UnlockPackage.class, CheckLock.class, ReleaseLock.class);

    public static final Rulebook RULES = rules();

    private PackageRulebook() {}

    /** Every event names its package or directory. */
    static String nameIn(SpecificRecord event) {
        return event.get(event.getSchema().getField("name").pos()).toString();
    }

    private static Rulebook rules() {
        Rulebook.Builder book = Rulebook.of("pkg").brief(PackageCall.class);

        command(book, CreatePackage.class, WRITE, NameRules::create);
        command(
                book,
                RemovePackage.class,
                WRITE,
                (command, call, table) -> LockRules.managed(call, table, true, rules -> rules.remove(command)));
        command(book, LockPackage.class, WRITE, forwardable(LockRules::lock));
        command(
                book,
                UnlockPackage.class,
                WRITE,
                (command, call, table) -> LockRules.managed(
                        call, table, command.getBreakRights() == BreakRights.ANY_SITE, rules -> rules.unlock(command)));
        book.needing(
                UnlockPackage.class,
                (unlock, need) -> unlock.getBreakRights() == BreakRights.OWNER_ONLY ? need : need.raisedTo(ADMIN));
        command(book, CheckLock.class, WRITE, forwardable((rules, command) -> rules.checkLock(command.getKey())));
        command(book, AssignVersion.class, WRITE, forwardable(LockRules::assignVersion));
        command(book, CommitVersion.class, WRITE, CommitRules::commit);
        command(book, SetEntry.class, ADMIN, NameRules::setEntry);
        command(book, SetFingerprint.class, ADMIN, NameRules::setFingerprint);
        command(book, CreateForeign.class, ADMIN, NameRules::createForeign);
        command(book, RemoveForeign.class, ADMIN, (command, call, table) -> CommitRules.removeForeign(call, table));
        command(book, CreateDir.class, WRITE, (command, call, table) -> NameRules.createDir(call.getName(), table));
        command(book, RemoveDir.class, WRITE, (command, call, table) -> NameRules.removeDir(call.getName(), table));
        on(FinishCreate.class, NameRules::finishCreate);
        on(ReceiveVersion.class, CommitRules::receive);
        on(Recommit.class, CommitRules::recommit);
        on(ReleaseLock.class, LockRules::release);
        Stream.of(
                        Elsewhere.class,
                        CommitUnderWay.class,
                        AfterCommit.class,
                        AskOthers.class,
                        Queued.class,
                        SynchVersions.class,
                        CommitBegun.class,
                        SiphonTo.class)
                .forEach(book::value);
        Stream.of(
                        PackageTables.DIRS,
                        PackageTables.ENTRIES,
                        PackageTables.LIVE,
                        PackageTables.RESERVATIONS,
                        PackageTables.HISTORY,
                        PackageTables.COMMITS,
                        PackageTables.QUEUE)
                .forEach(book::table);
        return queries(events(book))
                .report(
                        PackageCall.class,
                        (call, context) -> requireNonNull(
                                        CALLS.get(call.getCommand().getClass()))
                                .decide(call.getCommand(), call, new PackageTables(context)))
                .report(FinishCommit.class, (report, context) -> CommitRules.finish(report, new PackageTables(context)))
                .report(ExpireLease.class, (timer, context) -> LockRules.expire(timer, new PackageTables(context)))
                .report(RecordSiphoned.class, (report, context) -> CommitRules.recordSiphoned(report))
                .report(
                        ForgetVersions.class,
                        (command, context) -> HistoryRules.forget(command, new PackageTables(context)))
                .onFullDisk(ForgetVersions.class, RecordSiphoned.class, FinishCommit.class, ExpireLease.class)
                .onFullDiskIf(
                        PackageCall.class,
                        call -> REMOVALS.contains(call.getCommand().getClass()))
                .fromReserveIf(
                        PackageCall.class,
                        call -> LOCKING.contains(call.getCommand().getClass()))
                .forgetting(VersionsForgotten.class, (event, key) -> HistoryRules.rowsOf(event))
                .answer(Version.class)
                .answer(Committed.class)
                .eventsAbout(event -> nameIn(event.payload()))
                .describedBy(PackageRulebook::subject);
    }

    private static Rulebook.Builder events(Rulebook.Builder book) {
        return book.event(DirCreated.class, (event, state) -> state.put(PackageTables.DIRS.and(event.getName()), event))
                .event(DirRemoved.class, (event, state) -> state.delete(PackageTables.DIRS.and(event.getName())))
                .event(
                        NameReserved.class,
                        (event, state) -> state.put(PackageTables.RESERVATIONS.and(event.getName()), event))
                .event(
                        NameReleased.class,
                        (event, state) -> state.delete(PackageTables.RESERVATIONS.and(event.getName())))
                .event(PackageCreated.class, by(PackageChanges::packageCreated))
                .event(Locked.class, by(PackageChanges::locked))
                .event(Unlocked.class, by((changes, event) -> changes.unlocked()))
                .event(WaiterQueued.class, by(PackageChanges::waiterQueued))
                .event(VersionHeardOf.class, by(PackageChanges::versionHeardOf))
                .event(VersionAssigned.class, by(PackageChanges::versionAssigned))
                .event(CommitBegun.class, by(PackageChanges::commitBegun))
                .event(CommitEnded.class, by(PackageChanges::commitEnded))
                .event(VersionCommitted.class, by(PackageChanges::versionCommitted))
                .event(EntrySet.class, by(PackageChanges::entrySet))
                .event(FingerprintSet.class, by(PackageChanges::fingerprintSet))
                .event(VersionsForgotten.class, HistoryRules::versionsForgotten)
                .event(SiphonQueued.class, QueueChanges::siphonQueued)
                .event(SiphonDequeued.class, QueueChanges::siphonDequeued);
    }

    private static Rulebook.Builder queries(Rulebook.Builder book) {
        return book.query(ShowEntry.class, EntryInfo.class, query(PackageQueries::show))
                .query(ListEntries.class, EntryList.class, query(PackageQueries::list))
                .query(ListDirs.class, DirList.class, query(PackageQueries::dirs))
                .query(CheckDir.class, Done.class, query(PackageQueries::checkDir))
                .query(
                        CreateCheck.class,
                        Done.class,
                        query((check, table) ->
                                NameRules.createCheck(check.getName(), table).answer()))
                .query(ShowHistory.class, History.class, query(PackageQueries::history))
                .query(ShowCommit.class, CommitEnded.class, query(PackageQueries::commit))
                .query(ShowTurn.class, Turn.class, query(PackageQueries::turn))
                .query(ShowQueue.class, SiphonQueue.class, query(PackageQueries::queue));
    }

    /** Selects the events at or below a name. A name of one component stands for all the packages under it. */
    private static Rulebook.Subject subject(String given) {
        String name = PackageNames.dir(given);
        return new Rulebook.Subject(
                PackageNames.keyOf(name),
                event -> TreePaths.isWithin(nameIn(event), name),
                name.contains("/")
                        ? new ShowEntry(name, SiteNames.LOCAL, false)
                        : new ListEntries(SiteNames.LOCAL, null, false, false, false, false, null));
    }

    private static <C extends SpecificRecord> void command(
            Rulebook.Builder book, Class<C> type, Right right, CallRule<C> rule) {
        book.admitted(type, right);
        on(type, rule);
    }

    private static <C> void on(Class<C> type, CallRule<C> rule) {
        CALLS.put(type, (command, call, table) -> rule.decide(type.cast(command), call, table));
    }

    private static <C> CallRule<C> forwardable(BiFunction<LockRules, C, Decision> rule) {
        return (command, call, table) -> LockRules.managed(call, table, false, rules -> rule.apply(rules, command));
    }

    private static <Q> Rulebook.Query<Q> query(BiFunction<Q, PackageTables, SpecificRecord> query) {
        return (asked, view) -> query.apply(asked, new PackageTables(view));
    }
}
