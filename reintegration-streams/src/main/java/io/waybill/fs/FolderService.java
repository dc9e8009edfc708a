package io.waybill.fs;

import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.fs.ConflictList;
import io.waybill.avro.fs.FilesetInfo;
import io.waybill.avro.fs.FilesetList;
import io.waybill.avro.fs.ForgetHistory;
import io.waybill.avro.fs.History;
import io.waybill.avro.fs.ListConflicts;
import io.waybill.avro.fs.ListFilesets;
import io.waybill.avro.fs.ReadHistory;
import io.waybill.avro.fs.ShowFileset;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.Paging;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.chunks.SiteChunkRepository;
import io.waybill.eventlog.host.Bearer;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.host.Service;
import io.waybill.eventlog.trees.TreePaths;
import io.waybill.fs.live.CacheConnection;
import io.waybill.fs.live.CacheSession;
import io.waybill.fs.live.FilesetAccess;
import io.waybill.fs.live.FolderAdmission;
import io.waybill.fs.live.FolderChunks;
import io.waybill.fs.live.PathSession;
import io.waybill.fs.live.RecentRequests;
import io.waybill.fs.rules.FolderQueries;
import io.waybill.fs.rules.FolderRulebook;
import java.time.Instant;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** The entry point of the folder service for connectors. Commands go through {@link #service()}. No method blocks. */
public final class FolderService {
    public static final Paging<FilesetList, FilesetInfo> FILESETS = new Paging<>(
            FilesetList.class,
            FilesetList::getFilesets,
            FilesetList::getNext,
            FilesetInfo::getName,
            Names::compare,
            FilesetList::new);

    private final Host host;
    private final Service service;
    private final FolderChunks chunks;
    private final RecentRequests recent;

    public FolderService(Host host) {
        this.host = host;
        service = host.add(FolderRulebook.RULES, new FolderAdmission(this::service), List.of());
        chunks = new FolderChunks(service, host.chunkRights());
        recent = new RecentRequests(() -> host.timers().nanos());
        host.onPrune(this::forgetHistory);
    }

    public Service service() {
        return service;
    }

    public CompletableFuture<FilesetInfo> show(String fileset) {
        return service.read(fileset, new ShowFileset(), FilesetInfo.class);
    }

    public CompletableFuture<FilesetList> list(String after) {
        return service.readAll(new ListFilesets(after.isEmpty() ? after : Names.checkKey(after)))
                .thenApply(readings -> FILESETS.merge(readings, FolderQueries.PAGE_FILESETS));
    }

    public CompletableFuture<History> history(String fileset, String path, long after) {
        return service.read(
                fileset, new ReadHistory(path.isEmpty() ? path : TreePaths.check(path), after), History.class);
    }

    public CompletableFuture<ConflictList> conflicts(String fileset, @Nullable Long after) {
        return service.read(fileset, new ListConflicts(after), ConflictList.class);
    }

    /** Starts a session for a connected cache. A session without a replica name can only read. */
    public CacheSession attach(Bearer bearer, String fileset, @Nullable String replica, CacheConnection connection) {
        if (replica != null && !replica.matches("[\\w.-]{1,64}")) {
            throw Problem.BAD_NAME.exception(
                    "a replica's name has 1 to 64 ASCII letters, digits, dots, dashes or underscores");
        }
        return new CacheSession(
                new FilesetAccess(
                        service, bearer.principal(), Names.checkKey(fileset), requireNonNullElse(replica, "")),
                connection,
                new SiteChunkRepository(chunks.of(bearer, Names.checkKey(fileset))),
                host);
    }

    /** Opens a session for one request of a caller without a replica. Throws unless the bearer may read the fileset. */
    public PathSession open(Bearer bearer, String fileset) {
        return new PathSession(service, bearer, Names.checkKey(fileset), host, recent);
    }

    private void forgetHistory(Instant before) {
        FILESETS.forEachPage(
                after -> list(requireNonNullElse(after, "")),
                page -> Futures.await(service.report(
                        Call.NODE,
                        page.stream()
                                .map(fileset -> Call.of(fileset.getName(), new ForgetHistory(before)))
                                .toList())));
    }
}
