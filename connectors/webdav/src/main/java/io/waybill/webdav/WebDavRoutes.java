package io.waybill.webdav;

import static java.util.Objects.requireNonNull;

import io.vertx.core.http.HttpHeaders;
import io.vertx.core.http.HttpMethod;
import io.vertx.ext.web.RoutingContext;
import io.waybill.avro.token.Right;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.RequiredRight;
import io.waybill.eventlog.host.Bearer;
import io.waybill.fs.FolderService;
import io.waybill.fs.live.PathSession;
import io.waybill.fs.live.UploadTracker;
import io.waybill.http.RouteTable;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.util.List;
import java.util.Set;
import java.util.concurrent.Executor;
import java.util.concurrent.Semaphore;

/**
 * Serves filesets over WebDAV at {@code /dav/FILESET/PATH}, and their past at {@code /dav-at/TIME/FILESET/PATH}.
 * Requests run on threads that may block. No thread waits for a slow reader, and only an upload's waits for a slow
 * sender.
 */
public final class WebDavRoutes implements RouteTable.Group {
    private static final Set<String> READS = Set.of("OPTIONS", "GET", "HEAD", "PROPFIND");

    /** Each upload takes a thread and about 1 MiB. */
    private static final int MAX_UPLOADS = 64;

    private final FolderService filesets;
    private final Executor blocking;
    private final Semaphore uploads = new Semaphore(MAX_UPLOADS);
    private final Semaphore streams = new Semaphore(ResponseStreamer.MAX_AT_ONCE);

    public WebDavRoutes(FolderService filesets, Executor blocking) {
        this.filesets = filesets;
        this.blocking = blocking;
    }

    @Override
    public void mount(RouteTable routes) {
        for (String root : List.of(DavAddress.PRESENT, DavAddress.PAST)) {
            routes.contentRoute("/" + root + "/*", Set.of(), WebDavRoutes::checkRight, this::handle);
        }
        routes.contentRoute(
                "/", Set.of(HttpMethod.OPTIONS, HttpMethod.PROPFIND), WebDavRoutes::checkRight, this::handle);
    }

    private static void checkRight(Bearer bearer, RoutingContext http) {
        Right right = READS.contains(http.request().method().name()) ? Right.READ : Right.WRITE;
        bearer.require(new RequiredRight(right, "fs", DavAddress.filesetIn(http.normalizedPath())));
    }

    private void handle(RoutingContext http) {
        RequestBody body = new RequestBody(http);
        DavResponse response = new DavResponse(http, blocking, streams);
        try {
            if (http.request().method().equals(HttpMethod.PUT)) {
                handleUpload(new DavRequest(http, body), response);
            } else {
                body.whole().whenComplete((bytes, failure) -> {
                    if (failure != null) {
                        response.fail(failure);
                    } else {
                        response.run(() -> serve(new DavRequest(http, new ByteArrayInputStream(bytes)), response));
                    }
                });
                if (http.request().headers().contains(HttpHeaders.EXPECT)) {
                    response.run(() -> invite(new DavRequest(http, body)));
                }
            }
        } catch (RefusedException refused) {
            response.fail(refused);
        }
    }

    /** Registers the upload on the event loop, so that it is known before any later request of its caller is served. */
    private void handleUpload(DavRequest request, DavResponse response) {
        allow(request.address(), response);
        PathSession session = openToWrite(request);
        DavWriteHandler writes = new DavWriteHandler(request, response, session);
        UploadTracker upload =
                session.beginUpload(request.client(), request.address().path());
        if (!uploads.tryAcquire()) {
            throw Problem.UNAVAILABLE.exception("%d uploads are under way on this node; try again", MAX_UPLOADS);
        }
        response.run(() -> {
            try {
                writes.put(upload);
            } finally {
                uploads.release();
            }
        });
    }

    /** Answers "Expect: 100-continue" for a method other than PUT. */
    private void invite(DavRequest request) {
        if (request.length().orElse(0) > RequestBody.MAX_WHOLE_BYTES) {
            throw RequestBody.tooLarge();
        }
        if (request.method().equals("PROPPATCH")) {
            openToWrite(request).patch(request.address().path(), List.of(), null, request.conditions());
        }
        request.inviteBody();
    }

    private void serve(DavRequest request, DavResponse response) throws IOException {
        DavAddress address = request.address();
        String method = request.method();
        allow(address, response);
        if (method.equals("OPTIONS")) {
            // Finder mounts a folder read-only, with everything below it, unless the folder offers locks (class 2).
            response.header("DAV", address.time() == null ? "1, 2" : "1")
                    .header("MS-Author-Via", "DAV")
                    .end(200);
        } else if (address.fileset() == null && READS.contains(method)) {
            new DavReadHandler(request, response).ofFilesets(filesets);
        } else if (READS.contains(method)) {
            new DavReadHandler(request, response)
                    .of(filesets.open(request.bearer(), requireNonNull(address.fileset())));
        } else {
            new DavWriteHandler(request, response, openToWrite(request)).execute();
        }
    }

    private static void allow(DavAddress address, DavResponse response) {
        boolean writable = address.time() == null && address.fileset() != null;
        response.header(
                "Allow",
                "OPTIONS, GET, HEAD, PROPFIND"
                        + (writable ? ", PUT, DELETE, MKCOL, COPY, MOVE, PROPPATCH, LOCK, UNLOCK" : ""));
    }

    private PathSession openToWrite(DavRequest request) {
        String fileset = request.address().fileset();
        if (fileset == null) {
            throw DavProblems.READ_ONLY.exception("this is the list of filesets; make one with fs create");
        }
        if (request.address().time() != null) {
            throw DavProblems.READ_ONLY.exception("the past cannot be changed");
        }
        return filesets.open(request.bearer(), fileset);
    }
}
