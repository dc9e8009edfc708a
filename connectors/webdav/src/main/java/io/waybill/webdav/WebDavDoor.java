package io.waybill.webdav;

import static java.util.Objects.requireNonNull;

import io.vertx.core.http.HttpHeaders;
import io.vertx.core.http.HttpMethod;
import io.vertx.ext.web.RoutingContext;
import io.waybill.avro.token.Right;
import io.waybill.eventlog.Need;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.access.Bearer;
import io.waybill.fs.Filesets;
import io.waybill.fs.live.PathSession;
import io.waybill.fs.live.Upload;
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
        routes.door("/", Set.of(HttpMethod.OPTIONS, HttpMethod.PROPFIND), WebDavDoor::checkRight, this::take);
    }

    private static void checkRight(Bearer bearer, RoutingContext http) {
        Right right = READS.contains(http.request().method().name()) ? Right.READ : Right.WRITE;
        bearer.require(new Need(right, "fs", Address.filesetIn(http.normalizedPath())));
    }

    private void take(RoutingContext http) {
        RequestBody body = new RequestBody(http);
        Reply reply = new Reply(http, blocking, streams);
        try {
            if (http.request().method().equals(HttpMethod.PUT)) {
                takeUpload(new Request(http, body), reply);
            } else {
                body.whole().whenComplete((bytes, failure) -> {
                    if (failure != null) {
                        reply.fail(failure);
                    } else {
                        reply.run(() -> serve(new Request(http, new ByteArrayInputStream(bytes)), reply));
                    }
                });
                if (http.request().headers().contains(HttpHeaders.EXPECT)) {
                    reply.run(() -> invite(new Request(http, body)));
                }
            }
        } catch (RefusedException refused) {
            reply.fail(refused);
        }
    }

    /** The upload is known from this moment on, before any later request of its caller is served. */
    private void takeUpload(Request request, Reply reply) {
        allow(request.address(), reply);
        PathSession session = openToWrite(request);
        Writes writes = new Writes(request, reply, session);
        Upload upload = session.beginUpload(request.client(), request.address().path());
        if (!uploads.tryAcquire()) {
            throw Problem.UNAVAILABLE.exception("%d uploads are under way on this node; try again", MAX_UPLOADS);
        }
        reply.run(() -> {
            try {
                writes.put(upload);
            } finally {
                uploads.release();
            }
        });
    }

    /** For a body other than a PUT's. */
    private void invite(Request request) {
        if (request.length().orElse(0) > RequestBody.MAX_WHOLE_BYTES) {
            throw RequestBody.tooLarge();
        }
        if (request.method().equals("PROPPATCH")) {
            openToWrite(request).patch(request.address().path(), List.of(), null, request.conditions());
        }
        request.inviteBody();
    }

    private void serve(Request request, Reply reply) throws IOException {
        Address address = request.address();
        String method = request.method();
        allow(address, reply);
        if (method.equals("OPTIONS")) {
            // Finder mounts read-only what does not offer locks, and all that is below it.
            reply.header("DAV", address.time() == null ? "1, 2" : "1")
                    .header("MS-Author-Via", "DAV")
                    .end(200);
        } else if (address.fileset() == null && READS.contains(method)) {
            new Reads(request, reply).ofFilesets(filesets);
        } else if (READS.contains(method)) {
            new Reads(request, reply).of(filesets.open(request.bearer(), requireNonNull(address.fileset())));
        } else {
            new Writes(request, reply, openToWrite(request)).carryOut();
        }
    }

    private static void allow(Address address, Reply reply) {
        boolean writable = address.time() == null && address.fileset() != null;
        reply.header(
                "Allow",
                "OPTIONS, GET, HEAD, PROPFIND"
                        + (writable ? ", PUT, DELETE, MKCOL, COPY, MOVE, PROPPATCH, LOCK, UNLOCK" : ""));
    }

    private PathSession openToWrite(Request request) {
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
