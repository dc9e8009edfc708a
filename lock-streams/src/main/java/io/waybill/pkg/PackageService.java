package io.waybill.pkg;

import static java.util.concurrent.CompletableFuture.completedFuture;
import static java.util.concurrent.CompletableFuture.supplyAsync;

import io.waybill.avro.Done;
import io.waybill.avro.pkg.CheckDir;
import io.waybill.avro.pkg.CheckLock;
import io.waybill.avro.pkg.CommitBegun;
import io.waybill.avro.pkg.CommitVersion;
import io.waybill.avro.pkg.Consigned;
import io.waybill.avro.pkg.CreateCheck;
import io.waybill.avro.pkg.DirCreated;
import io.waybill.avro.pkg.DirList;
import io.waybill.avro.pkg.EntryInfo;
import io.waybill.avro.pkg.EntryList;
import io.waybill.avro.pkg.Findings;
import io.waybill.avro.pkg.FinishCommit;
import io.waybill.avro.pkg.ForgetVersions;
import io.waybill.avro.pkg.History;
import io.waybill.avro.pkg.ListDirs;
import io.waybill.avro.pkg.ListEntries;
import io.waybill.avro.pkg.Order;
import io.waybill.avro.pkg.PackageCall;
import io.waybill.avro.pkg.PrepareReplicas;
import io.waybill.avro.pkg.QueueRow;
import io.waybill.avro.pkg.SetEntry;
import io.waybill.avro.pkg.ShowEntry;
import io.waybill.avro.pkg.ShowHistory;
import io.waybill.avro.pkg.ShowQueue;
import io.waybill.avro.pkg.SiphonQueue;
import io.waybill.avro.pkg.SiphonTo;
import io.waybill.avro.pkg.Step;
import io.waybill.avro.pkg.Version;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.Paging;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.QueryResult;
import io.waybill.eventlog.SiteNames;
import io.waybill.eventlog.base.ConcurrencyLimiter;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.host.Admission;
import io.waybill.eventlog.host.Bearer;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.host.Service;
import io.waybill.eventlog.host.Worker;
import io.waybill.eventlog.sites.LaneAccess;
import io.waybill.eventlog.sites.SiteService;
import io.waybill.eventlog.trees.PackageNames;
import io.waybill.eventlog.trees.TreePaths;
import io.waybill.pkg.live.ContentVerifier;
import io.waybill.pkg.live.MultiStepCalls;
import io.waybill.pkg.live.PackageAdmission;
import io.waybill.pkg.live.PackageRights;
import io.waybill.pkg.live.RemoteLockServers;
import io.waybill.pkg.live.RepairPass;
import io.waybill.pkg.live.ReplicaRegistry;
import io.waybill.pkg.live.Siphon;
import io.waybill.pkg.live.SiphonReceiver;
import io.waybill.pkg.rules.CommitRules;
import io.waybill.pkg.rules.PackageQueries;
import io.waybill.pkg.rules.PackageRulebook;
import java.time.Duration;
import java.time.Instant;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;

/** The entry point of the package service for connectors. Commands go through {@link #service()}. No method blocks. */
public final class PackageService {
    public static final Paging<DirList, DirCreated> DIRS = new Paging<>(
            DirList.class, DirList::getDirs, DirList::getNext, DirCreated::getName, Names::compare, DirList::new);

    public static final Paging<EntryList, EntryInfo> ENTRIES = new Paging<>(
            EntryList.class,
            EntryList::getPackages,
            EntryList::getNext,
            EntryInfo::getName,
            PackageNames::compare,
            EntryList::new);

    /** The stream loses no version, so a pass seldom finds anything, and each costs bytes on every line. */
    private static final Duration REPAIR_PERIOD = Duration.ofDays(1);

    private static final int QUEUE_SHOWN = 1000;

    private final Host host;
    private final SiteService sites;
    private final SiteNames names;
    private final RemoteLockServers remoteServers;
    private final ContentVerifier verifier;
    private final PackageAdmission admission;
    private final ReplicaRegistry replicas;
    private final PackageChunks chunks;
    private final Service service;
    private final MultiStepCalls multiStepCalls;
    private final Siphon siphon;
    private final SiphonReceiver receiver;
    private final ConcurrencyLimiter repairs = new ConcurrencyLimiter(1);

    /** {@code residents} names the replicas that run inside this node. */
    public PackageService(Host host, SiteService sites, List<String> residents) {
        this.host = host;
        this.sites = sites;
        names = sites.names();
        remoteServers = new RemoteLockServers(sites);
        verifier = new ContentVerifier(host);
        admission = new PackageAdmission(names, verifier);
        replicas = new ReplicaRegistry(host, residents);
        chunks = new PackageChunks(this, host);
        siphon = new Siphon(host, this::service, sites);
        service = host.add(
                PackageRulebook.RULES,
                new ServiceAdmission(),
                List.of(
                        new Worker<>(CommitBegun.class, (key, task) -> switchReplicas(task)),
                        new Worker<>(SiphonTo.class, siphon::drain)));
        multiStepCalls = new MultiStepCalls(service, remoteServers);
        receiver = new SiphonReceiver(service, sites, siphon, multiStepCalls, admission, verifier);
        sites.receive(PackageRights.SERVICE, LaneAccess.READ_AND_WRITE, Consigned.class, receiver);
        sites.guard().addChunkSurvey(chunks::claimReadable);
        sites.addListener(new PackageRosterListener(host, this, names, siphon, admission, multiStepCalls));
        new SiteCallServer(this, admission, multiStepCalls, siphon).registerWith(sites);
        host.onPrune(this::forgetVersions);
        host.timers().every(REPAIR_PERIOD, () -> {
            if (service.owns("/")) {
                reconcile();
            }
        });
    }

    /** Lets versions leave for other sites. Call this once the spools have started, and before the links do. It blocks. */
    public void start() {
        new PackageRightsUpgrade(host, this, sites).run();
        siphon.start();
    }

    public Service service() {
        return service;
    }

    public ReplicaRegistry replicas() {
        return replicas;
    }

    public PackageChunks chunks() {
        return chunks;
    }

    /** Checks the lock, and has every replica build the tree in a staging area, ready for a commit. */
    public CompletableFuture<SpecificRecord> prepare(Bearer bearer, String given, PrepareReplicas request) {
        String name = PackageNames.pkg(given);
        return service.submit(bearer, List.of(Call.of(name, new CheckLock(request.getKey()))))
                .thenApply(answers -> new QueryResult(0, answers.get(0)).as(Done.class))
                .thenCompose(held -> chunks.permit(bearer, request.getContent()))
                .thenCompose(permitted -> verifier.check(request.getContent()))
                .thenCompose(whole ->
                        replicas.tell(new Order(0L, Step.PREPARE, name, request.getContent(), 0), service.otherNodes()))
                .thenApply(outcomes -> CommitRules.verdict(name, outcomes));
    }

    /** Returns a package's entry. With {@code remote}, the entry comes from the managing site. */
    public CompletableFuture<EntryInfo> show(String given, boolean remote, boolean deletedToo) {
        String name = PackageNames.pkg(given);
        return service.read(PackageNames.keyOf(name), new ShowEntry(name, names.own(), deletedToo), EntryInfo.class)
                .thenCompose(entry -> remote && !entry.getManagedBy().equals(names.own())
                        ? askSite(entry.getManagedBy(), new ShowEntry(name, "", deletedToo), EntryInfo.class)
                        : completedFuture(entry));
    }

    public CompletableFuture<EntryList> list(String site, ListEntries given) {
        if (!names.resolve(site).equals(SiteNames.LOCAL)) {
            return askSite(names.resolve(site), given, EntryList.class);
        }
        ListEntries query = ListEntries.newBuilder(given)
                .setHere(names.own())
                .setDir(given.getDir() == null ? null : PackageNames.dir(given.getDir()))
                .setAfter(given.getAfter() == null ? null : PackageNames.pkg(given.getAfter()))
                .build();
        if (query.getDir() != null) {
            if (query.getAfter() != null
                    && !TreePaths.parentOf(query.getAfter()).equals(query.getDir())) {
                throw Problem.BAD_PARAMETER.exception("%s is not in %s", query.getAfter(), query.getDir());
            }
            return service.read(PackageNames.keyOf(query.getDir()), query, EntryList.class);
        }
        return service.readAll(query).thenApply(readings -> ENTRIES.merge(readings, PackageQueries.PAGE));
    }

    public CompletableFuture<DirList> dirs(String site, String after) {
        if (!names.resolve(site).equals(SiteNames.LOCAL)) {
            return askSite(names.resolve(site), new ListDirs(after), DirList.class);
        }
        return service.readAll(new ListDirs(after.isEmpty() ? after : PackageNames.dir(after)))
                .thenApply(readings -> DIRS.merge(readings, PackageQueries.PAGE));
    }

    public CompletableFuture<Done> checkDir(String given) {
        return read(PackageNames.dir(given), CheckDir::new, Done.class);
    }

    public CompletableFuture<Done> createCheck(String given) {
        return read(PackageNames.pkg(given), CreateCheck::new, Done.class);
    }

    public CompletableFuture<History> history(String given, int after) {
        return read(PackageNames.pkg(given), name -> new ShowHistory(name, after), History.class);
    }

    /** Returns the first packages that wait for other sites. */
    public CompletableFuture<SiphonQueue> queue() {
        return sites.roster()
                .refresh()
                .thenCompose(fresh -> service.readAll(new ShowQueue(null, QUEUE_SHOWN)))
                .thenApplyAsync(
                        readings -> {
                            // A version is in the service's own queue for a moment, before the stream has it.
                            Map<List<String>, QueueRow> rows = new LinkedHashMap<>();
                            Stream.concat(
                                            siphon.waiting(true).limit(QUEUE_SHOWN),
                                            readings.stream()
                                                    .flatMap(reading ->
                                                            reading.as(SiphonQueue.class).getQueue().stream())
                                                    .flatMap(siphon::bySite))
                                    .forEach(row -> rows.put(List.of(row.getSite(), row.getName()), row));
                            return new SiphonQueue(List.copyOf(rows.values()));
                        },
                        host.blockingExecutor());
    }

    /** Visits every package that waits for another site, without its versions. This method blocks. */
    public void forEachQueued(Consumer<QueueRow> visitor) {
        siphon.waiting(false).forEach(visitor);
    }

    public CompletableFuture<Findings> reconcile() {
        return repairs.submit(() -> supplyAsync(
                new RepairPass(host, service, remoteServers, receiver, sites)::run, host.blockingExecutor()));
    }

    /** Visits all entries in pages, including the deleted ones. This method blocks. */
    public void forEachEntry(Consumer<List<EntryInfo>> visitor) {
        ENTRIES.forEachPage(
                after -> list(SiteNames.LOCAL, new ListEntries("", null, false, false, false, true, after)), visitor);
    }

    private void forgetVersions(Instant before) {
        forEachEntry(page -> {
            for (List<String> names = page.stream().map(EntryInfo::getName).toList(); !names.isEmpty(); ) {
                names = forgetSome(names, before);
            }
        });
    }

    /** Forgets one batch of old versions of each package, and returns the packages that may have more to forget. */
    private List<String> forgetSome(List<String> packages, Instant before) {
        List<SpecificRecord> answers = Futures.await(service.report(
                Call.NODE,
                packages.stream()
                        .map(name -> Call.of(PackageNames.keyOf(name), new ForgetVersions(name, before)))
                        .toList()));
        return IntStream.range(0, packages.size())
                .filter(index -> answers.get(index) instanceof Version)
                .mapToObj(packages::get)
                .toList();
    }

    private <R extends SpecificRecord> CompletableFuture<R> read(
            String name, Function<String, SpecificRecord> query, Class<R> type) {
        return service.read(PackageNames.keyOf(name), query.apply(name), type);
    }

    private <R extends SpecificRecord> CompletableFuture<R> askSite(String site, SpecificRecord query, Class<R> type) {
        return remoteServers.ask(site, query).thenApply(reply -> new QueryResult(0, reply).as(type));
    }

    private CompletableFuture<SpecificRecord> switchReplicas(CommitBegun commit) {
        return replicas.tell(
                        new Order(
                                0L,
                                Step.COMMIT,
                                commit.getName(),
                                commit.getContent(),
                                commit.getVersion().getNumber()),
                        service.otherNodes())
                .thenApply(outcomes -> new FinishCommit(commit.getName(), commit.getAttempt(), outcomes));
    }

    private final class ServiceAdmission implements Admission {
        @Override
        public CompletableFuture<?> permit(Bearer bearer, Call call) {
            return call.command() instanceof CommitVersion commit
                    ? chunks.permit(bearer, commit.getContent())
                    : completedFuture(null);
        }

        @Override
        public CompletableFuture<Call> admit(String principal, Call call) {
            return sites.roster().load().thenCompose(known -> admission.admit(principal, call));
        }

        @Override
        public CompletableFuture<SpecificRecord> conclude(String principal, Call admitted, SpecificRecord answer) {
            if (admitted.command() instanceof PackageCall call && call.getCommand() instanceof SetEntry) {
                replicas.tell(new Order(0L, Step.CHECK, call.getName(), null, 0), service.otherNodes());
            }
            return multiStepCalls.conclude(principal, admitted, answer);
        }
    }
}
