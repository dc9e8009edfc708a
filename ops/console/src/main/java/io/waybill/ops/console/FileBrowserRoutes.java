package io.waybill.ops.console;

import static io.waybill.avro.token.Right.READ;
import static io.waybill.avro.token.Right.WRITE;
import static io.waybill.http.RouteRight.named;
import static java.util.Objects.requireNonNullElse;
import static java.util.concurrent.CompletableFuture.supplyAsync;

import io.vertx.ext.web.RoutingContext;
import io.waybill.avro.fs.History;
import io.waybill.avro.fs.HistoryItem;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.Resource;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.trees.TreePaths;
import io.waybill.fs.FolderService;
import io.waybill.fs.live.PathSession;
import io.waybill.fs.live.ReadableTree;
import io.waybill.fs.rules.dav.Preconditions;
import io.waybill.fs.rules.state.Inodes;
import io.waybill.http.HttpResponses;
import io.waybill.http.QueryString;
import io.waybill.http.RequestAuthorizer;
import io.waybill.http.RouteTable;
import io.waybill.schemas.JsonOutput;
import java.time.Instant;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Executor;
import java.util.function.Supplier;

/** Serves what the file browser needs besides WebDAV downloads: a folder's entries, a file's versions, and a restore. */
final class FileBrowserRoutes implements RouteTable.Group {
    private static final String FILESET = "/console/api/files/:name";
    private static final int PAGE = 100;

    private final FolderService filesets;
    private final Executor blocking;

    FileBrowserRoutes(FolderService filesets, Executor blocking) {
        this.filesets = filesets;
        this.blocking = blocking;
    }

    @Override
    public void mount(RouteTable routes) {
        routes.get(FILESET, named(READ, "fs"), this::list);
        routes.get(FILESET + "/versions", named(READ, "fs"), this::versions);
        routes.post(FILESET + "/restore", named(WRITE, "fs"), this::restore);
    }

    private void list(RoutingContext http) {
        QueryString query = new QueryString(http, "path", "at", "after");
        String path = requireNonNullElse(query.text("path"), "");
        Instant time = query.time("at");
        int after = query.number("after", 0, 0, Integer.MAX_VALUE - PAGE);
        PathSession session = open(http);
        answer(http, () -> {
            ReadableTree tree = time == null ? session : session.at(time);
            Iterator<Resource> members =
                    tree.members(tree.find(path.isEmpty() ? path : TreePaths.check(path), Preconditions.none()));
            List<Map<String, Object>> page = new ArrayList<>();
            for (int place = 0; place < after + PAGE && members.hasNext(); place++) {
                Inode inode = members.next().getInode();
                if (place >= after) {
                    page.add(Map.of(
                            "name",
                            inode.getName(),
                            "folder",
                            Inodes.isFolder(inode),
                            "size",
                            inode.getContent().getSize(),
                            "modified",
                            Inodes.timeOf(inode)));
                }
            }
            return members.hasNext() ? Map.of("files", page, "next", after + PAGE) : Map.of("files", page);
        });
    }

    /** Lists a file's latest versions, under all its names. Of several changes in one millisecond, only the last is listed. */
    private void versions(RoutingContext http) {
        String path = new QueryString(http, "path").required("path");
        String fileset = http.pathParam("name");
        answer(http, () -> {
            Deque<HistoryItem> latest = new ArrayDeque<>();
            for (String after = "0"; after != null && !http.response().closed(); ) {
                History page = Futures.await(filesets.history(fileset, path, Long.parseLong(after)));
                for (HistoryItem item : page.getRecords()) {
                    latest.removeIf(earlier -> earlier.getTime().equals(item.getTime())
                            && earlier.getPath().equals(item.getPath()));
                    latest.push(item);
                    if (latest.size() > PAGE) {
                        latest.removeLast();
                    }
                }
                after = page.getNext();
            }
            return Map.of("versions", List.copyOf(latest));
        });
    }

    private void restore(RoutingContext http) {
        QueryString query = new QueryString(http, "at", "was", "path");
        Instant time = QueryString.time("at", query.required("at"));
        String was = TreePaths.check(query.required("was"));
        String path = TreePaths.check(query.required("path"));
        PathSession session = open(http);
        http.request().resume();
        HttpResponses.answer(http, supplyAsync(() -> session.restore(time, was, path), blocking));
    }

    private PathSession open(RoutingContext http) {
        return filesets.open(RequestAuthorizer.bearer(http), http.pathParam("name"));
    }

    private void answer(RoutingContext http, Supplier<Map<String, Object>> fields) {
        HttpResponses.when(
                http,
                supplyAsync(fields, blocking),
                found -> HttpResponses.send(http, 200, json -> {
                    for (Map.Entry<String, Object> field : found.entrySet()) {
                        JsonOutput.writeField(json, field.getKey(), field.getValue());
                    }
                }));
    }
}
