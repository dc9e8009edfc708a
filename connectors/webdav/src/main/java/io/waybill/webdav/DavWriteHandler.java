package io.waybill.webdav;

import io.waybill.avro.Blob;
import io.waybill.avro.RefusalKind;
import io.waybill.avro.fs.Conditions;
import io.waybill.avro.fs.LockHeld;
import io.waybill.avro.fs.PathChanged;
import io.waybill.eventlog.RefusedException;
import io.waybill.fs.live.ContentDigests;
import io.waybill.fs.live.PathSession;
import io.waybill.fs.live.UploadTracker;
import io.waybill.fs.rules.dav.Preconditions;
import io.waybill.fs.rules.state.Inodes;
import java.io.IOException;
import java.time.Instant;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Serves one WebDAV request that changes a fileset. The response is sent once the change is durable. */
final class DavWriteHandler {
    /** For a smaller body, receiving it costs less than checking first whether the save would be refused. */
    private static final int SMALL_BYTES = 100_000;

    /** Each of these headers marks a PUT that has only a part of a file. */
    private static final List<String> PARTIAL_HEADERS =
            List.of("Content-Range", "Range", "X-Update-Range", "OC-Chunked", "OC-Chunk-Offset", "Upload-Offset");

    private static final String MODIFIED = "X-OC-Mtime";

    private final DavRequest request;
    private final DavResponse response;
    private final PathSession session;
    private final String path;
    private final Conditions conditions;

    DavWriteHandler(DavRequest request, DavResponse response, PathSession session) {
        this.request = request;
        this.response = response;
        this.session = session;
        path = request.address().path();
        conditions = request.conditions();
    }

    /** Serves any writing method but PUT. */
    void execute() throws IOException {
        switch (request.method()) {
            case "MKCOL" -> {
                if (request.body().read() >= 0) {
                    throw DavProblems.UNKNOWN_BODY.exception("MKCOL takes no body here");
                }
                session.makeFolder(path, conditions);
                response.end(201);
            }
            case "DELETE" -> {
                requireAllMembers();
                session.delete(request.client(), path, conditions);
                response.end(204);
            }
            case "MOVE" -> {
                requireAllMembers();
                answer(session.move(path, request.destination(), request.overwrite(), conditions));
            }
            case "COPY" ->
                answer(session.copy(
                        path, request.destination(), request.overwrite(), request.depth(0) != 0, conditions));
            case "PROPPATCH" ->
                response.xml(
                        207,
                        new PropertyPatch(
                                        request,
                                        session,
                                        XmlBodies.propertyUpdate(request.body().readAllBytes()))
                                .execute());
            case "LOCK" -> lock(request.body().readAllBytes());
            case "UNLOCK" -> {
                session.unlock(path, request.required("Lock-Token").replaceAll("^<|>$", ""));
                response.end(204);
            }
            default ->
                throw DavProblems.NO_SUCH_METHOD.exception(
                        "WebDAV has no %s here; the Allow header lists what it has", request.method());
        }
    }

    /** Serves a PUT. A bad header or a conflict tells the caller that the file is unchanged; other errors fail the upload. */
    void put(UploadTracker upload) throws IOException {
        try {
            save(upload);
        } catch (IOException | RuntimeException failure) {
            if (failure instanceof RefusedException refused
                    && (refused.refusal().getKind() == RefusalKind.CONFLICT
                            || DavProblems.BAD_HEADER.is(refused.refusal()))) {
                upload.finish();
            }
            try {
                upload.fail();
            } catch (RefusedException notRecorded) {
                failure.addSuppressed(notRecorded);
            }
            throw failure;
        }
    }

    private void save(UploadTracker upload) throws IOException {
        requireWholeFile();
        Long modified = modifiedNanos();
        if (request.expectsContinue() || request.length().orElse(SMALL_BYTES) >= SMALL_BYTES) {
            if (session.trySave(path, conditions) || request.expectsContinue()) {
                upload.announce();
            }
        }
        request.inviteBody();
        CheckedBody body = request.body();
        body.observe((bytes, from, length) -> upload.progress());
        // A client that sends a checksum will ask for the file's checksums next, so they are computed now.
        ContentDigests digests = body.hasChecksums() ? new ContentDigests() : null;
        if (digests != null) {
            body.observe(digests::update);
        }
        Blob content = session.store(body);
        PathChanged saved =
                session.save(path, content, modified, digests == null ? null : digests.of(content), conditions);
        upload.finish();
        if (saved.getConflictCopy() == null) {
            response.header("ETag", Preconditions.tagOf(content));
        }
        if (modified != null) {
            response.header(MODIFIED, "accepted");
        }
        answer(saved);
    }

    private void requireWholeFile() {
        for (String name : PARTIAL_HEADERS) {
            if (request.header(name) != null) {
                throw DavProblems.BAD_HEADER.exception("a PUT has the whole file, and so no %s", name);
            }
        }
        String encoding = request.header("Content-Encoding");
        if (encoding != null && !encoding.equalsIgnoreCase("identity")) {
            throw DavProblems.UNKNOWN_BODY.exception("a PUT has the file as it is, and so no Content-Encoding");
        }
        request.length().ifPresent(request.body()::requireLength);
    }

    /** Reads the file's time from ownCloud's header, which rclone sends, because WebDAV has no header for it. */
    private @Nullable Long modifiedNanos() {
        String seconds = request.header(MODIFIED);
        if (seconds == null) {
            return null;
        }
        Instant time = HttpDates.parseSeconds(seconds);
        if (time == null) {
            throw DavProblems.BAD_HEADER.exception("%s is the seconds since 1970, not \"%s\"", MODIFIED, seconds);
        }
        return Inodes.nanosOf(time);
    }

    /** Requires a Depth of infinity for a folder. A file has no members, so any depth will do for it. */
    private void requireAllMembers() {
        if (request.depth(0, 1) != DavRequest.INFINITY
                && Inodes.isFolder(session.find(path, Preconditions.none()).getInode())) {
            throw DavProblems.BAD_HEADER.exception(
                    "%s of a folder takes all that is in it, so its Depth is infinity", request.method());
        }
    }

    private void answer(PathChanged changed) {
        if (changed.getConflictCopy() != null) {
            response.header("Waybill-Conflict-Copy", request.address().href(changed.getConflictCopy(), false));
        }
        response.end(changed.getCreated() ? 201 : 204);
    }

    private void lock(byte[] body) {
        LockHeld held;
        if (body.length == 0) {
            request.required("If");
            held = session.refresh(path, request.lockSeconds(), conditions);
        } else {
            XmlBodies.LockInfo lockInfo = XmlBodies.lockInfo(body);
            held = session.lock(
                    path,
                    lockInfo.exclusive(),
                    request.depth(0) != 0,
                    lockInfo.owner(),
                    request.lockSeconds(),
                    conditions);
            response.header("Lock-Token", "<" + held.getActive().getLock().getToken() + ">");
        }
        response.xml(
                held.getCreated() ? 201 : 200,
                XmlMarkup.document(
                        "prop",
                        XmlMarkup.element(
                                "lockdiscovery", LiveProperties.activeLock(held.getActive(), request.address()))));
    }
}
