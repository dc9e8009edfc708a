package io.waybill.fs;

import static java.util.Objects.requireNonNullElse;
import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.fs.ConflictList;
import io.waybill.avro.fs.FilesetInfo;
import io.waybill.avro.fs.FilesetList;
import io.waybill.avro.fs.History;
import io.waybill.avro.fs.ListConflicts;
import io.waybill.avro.fs.ListFilesets;
import io.waybill.avro.fs.ReadHistory;
import io.waybill.avro.fs.ResolveConflict;
import io.waybill.avro.fs.ShowFileset;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.Paging;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.Service;
import io.waybill.eventlog.runtime.Engine;
import io.waybill.eventlog.trees.SiteDepot;
import io.waybill.eventlog.trees.TreePaths;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** The folder service, as connectors see it. Commands go through {@link #service()}. No method blocks. */
public final class Filesets {
    public static final Paging<FilesetList, FilesetInfo> FILESETS = new Paging<>(
            FilesetList.class,
            FilesetList::getFilesets,
            FilesetList::getNext,
            FilesetInfo::getName,
            Names::compare,
            FilesetList::new);

    private final Engine engine;
    private final Service service;

    public Filesets(Engine engine) {
        this.engine = engine;
        service = engine.add(FolderRulebook.RULES, Filesets::admit, List.of());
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

    /** Starts a cache's session. Without a replica's name it can only read. */
    public CacheSession attach(String principal, String fileset, @Nullable String replica, CacheLine line) {
        if (replica != null && !replica.matches("[\\w.-]{1,64}")) {
            throw Problem.BAD_NAME.exception(
                    "a replica's name has 1 to 64 ASCII letters, digits, dots, dashes or underscores");
        }
        return new CacheSession(
                new Attachment(service, principal, Names.checkKey(fileset), requireNonNullElse(replica, "")),
                line,
                new SiteDepot(engine.chunks()),
                engine.blockingExecutor());
    }

    private static CompletableFuture<Call> admit(String principal, Call call) {
        if (call.command() instanceof ResolveConflict resolve) {
            TreePaths.check(resolve.getPath());
        }
        return completedFuture(call);
    }
}
