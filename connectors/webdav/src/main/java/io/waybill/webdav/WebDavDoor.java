package io.waybill.webdav;

import static java.util.Objects.requireNonNull;

import io.vertx.core.http.HttpMethod;
import io.vertx.ext.web.RoutingContext;
import io.waybill.avro.token.Right;
import io.waybill.eventlog.Need;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.access.Bearer;
import io.waybill.fs.Filesets;
import io.waybill.http.RouteTable;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.util.List;
import java.util.Set;
import java.util.concurrent.Executor;
import java.util.concurrent.Semaphore;

/**
 * Filesets at {@code /dav/FILESET/PATH}, and their past at {@code /dav-at/TIME/FILESET/PATH}. A request is worked on by a
 * thread that may block. None waits for a caller that reads slowly, and only an upload waits for one that sends slowly.
 */
public final class WebDavDoor implements RouteTable.Group {
    private static final Set<String> READS = Set.of("OPTIONS", "GET", "HEAD", "PROPFIND");

    /** Each has a thread, and about 1 MiB. */
    private static final int MAX_UPLOADS = 64;

    private final Filesets filesets;
    private final Executor blocking;
    private final Semaphore uploads = new Semaphore(MAX_UPLOADS);
    private final Semaphore streams = new Semaphore(StreamedBody.MAX_AT_ONCE);

    public WebDavDoor(Filesets filesets, Executor blocking) {
        this.filesets = filesets;
        this.blocking = blocking;
    }

    @Override
    public void mount(RouteTable routes) {
        for (String root : List.of(Address.PRESENT, Address.PAST)) {
            routes.door("/" + root + "/*", Set.of(), WebDavDoor::checkRight, this::take);
        }
    }

    private static void checkRight(Bearer bearer, RoutingContext http) {
        Right right = READS.contains(http.request().method().name()) ? Right.READ : Right.WRITE;
        bearer.require(new Need(right, "fs", Address.filesetIn(http.normalizedPath())));
    }

    private void take(RoutingContext http) {
        RequestBody body = new RequestBody(http);
        Reply reply = new Reply(http, blocking, streams);
        if (!http.request().method().equals(HttpMethod.PUT)) {
            body.whole().whenComplete((bytes, failure) -> {
                if (failure != null) {
                    reply.fail(failure);
                } else {
                    reply.run(() -> serve(new Request(http, new ByteArrayInputStream(bytes)), reply));
                }
            });
        } else if (uploads.tryAcquire()) {
            reply.run(() -> {
                try {
                    serve(new Request(http, body), reply);
                } finally {
                    uploads.release();
                }
            });
        } else {
            reply.fail(Problem.UNAVAILABLE.exception("%d uploads are under way on this node; try again", MAX_UPLOADS));
        }
    }

    private void serve(Request request, Reply reply) throws IOException {
        Address address = request.address();
        String method = request.method();
        boolean writable = address.time() == null && address.fileset() != null;
        reply.header(
                "Allow",
                "OPTIONS, GET, HEAD, PROPFIND"
                        + (writable ? ", PUT, DELETE, MKCOL, COPY, MOVE, PROPPATCH, LOCK, UNLOCK" : ""));
        if (method.equals("OPTIONS")) {
            reply.header("DAV", writable ? "1, 2" : "1")
                    .header("MS-Author-Via", "DAV")
                    .end(200);
        } else if (address.fileset() == null && READS.contains(method)) {
            new Reads(request, reply).ofFilesets(filesets);
        } else if (READS.contains(method)) {
            new Reads(request, reply).of(filesets.open(request.bearer(), requireNonNull(address.fileset())));
        } else if (writable) {
            new Writes(request, reply, filesets.open(request.bearer(), requireNonNull(address.fileset()))).carryOut();
        } else {
            throw DavProblems.READ_ONLY.exception(
                    address.fileset() == null
                            ? "this is the list of filesets; make one with fs create"
                            : "the past cannot be changed");
        }
    }
}
