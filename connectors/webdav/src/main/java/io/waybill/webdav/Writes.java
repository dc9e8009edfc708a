package io.waybill.webdav;

import io.waybill.avro.Blob;
import io.waybill.avro.RefusalKind;
import io.waybill.avro.fs.Conditions;
import io.waybill.avro.fs.LockHeld;
import io.waybill.avro.fs.PathChanged;
import io.waybill.eventlog.RefusedException;
import io.waybill.fs.live.ContentDigests;
import io.waybill.fs.live.PathSession;
import io.waybill.fs.live.Upload;
import io.waybill.fs.rules.Inodes;
import io.waybill.fs.rules.dav.Preconditions;
import java.io.IOException;
import java.time.Instant;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The methods that change a fileset. Each is answered once its change is durable. */
final class Writes {
    /** A body of fewer bytes costs less to take than to ask first whether it is wanted. */
    private static final int SMALL_BYTES = 100_000;

    /** Each marks a PUT that has only a part of a file. */
    private static final List<String> PARTIAL_HEADERS =
            List.of("Content-Range", "Range", "X-Update-Range", "OC-Chunked", "OC-Chunk-Offset", "Upload-Offset");

    private static final String MODIFIED = "X-OC-Mtime";

    private final Request request;
    private final Reply reply;
    private final PathSession session;
    private final String path;
    private final Conditions conditions;

    Writes(Request request, Reply reply, PathSession session) {
        this.request = request;
        this.reply = reply;
        this.session = session;
        path = request.address().path();
        conditions = request.conditions();
    }

    /** Any method but PUT. */
    void carryOut() throws IOException {
        switch (request.method()) {
            case "MKCOL" -> {
                if (request.body().read() >= 0) {
                    throw DavProblems.UNKNOWN_BODY.exception("MKCOL takes no body here");
                }
                session.makeFolder(path, conditions);
                reply.end(201);
            }
            case "DELETE" -> {
                requireAllMembers();
                session.delete(request.client(), path, conditions);
                reply.end(204);
            }
            case "MOVE" -> {
                requireAllMembers();
                answer(session.move(path, request.destination(), request.overwrite(), conditions));
            }
            case "COPY" ->
                answer(session.copy(
                        path, request.destination(), request.overwrite(), request.depth(0) != 0, conditions));
            case "PROPPATCH" ->
                reply.xml(
                        207,
                        new PropertyPatch(
                                        request,
                                        session,
                                        XmlBodies.propertyUpdate(request.body().readAllBytes()))
                                .carryOut());
            case "LOCK" -> lock(request.body().readAllBytes());
            case "UNLOCK" -> {
                session.unlock(path, request.required("Lock-Token").replaceAll("^<|>$", ""));
                reply.end(204);
            }
            default ->
                throw DavProblems.NO_SUCH_METHOD.exception(
                        "WebDAV has no %s here; the Allow header lists what it has", request.method());
        }
    }

    /** A refusal for a header, a lock or a condition tells the caller that its upload has not begun. Any other failure does not. */
    void put(Upload upload) throws IOException {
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
            } catch (RefusedException untold) {
                failure.addSuppressed(untold);
            }
            throw failure;
        }
    }

    private void save(Upload upload) throws IOException {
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
        // A client that sends a checksum asks for the file's next.
        ContentDigests digests = body.hasChecksums() ? new ContentDigests() : null;
        if (digests != null) {
            body.observe(digests::update);
        }
        Blob content = session.store(body);
        PathChanged saved =
                session.save(path, content, modified, digests == null ? null : digests.of(content), conditions);
        upload.finish();
        if (saved.getConflictCopy() == null) {
            reply.header("ETag", Preconditions.tagOf(content));
        }
        if (modified != null) {
            reply.header(MODIFIED, "accepted");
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

    /** WebDAV has no way to send a file's time with it, and ownCloud's is the one that rclone knows. */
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

    /** A file has no members, so any depth will do for it. */
    private void requireAllMembers() {
        if (request.depth(0, 1) != Request.INFINITY
                && Inodes.isFolder(session.find(path, Preconditions.none()).getInode())) {
            throw DavProblems.BAD_HEADER.exception(
                    "%s of a folder takes all that is in it, so its Depth is infinity", request.method());
        }
    }

    private void answer(PathChanged changed) {
        if (changed.getConflictCopy() != null) {
            reply.header("Waybill-Conflict-Copy", request.address().href(changed.getConflictCopy(), false));
        }
        reply.end(changed.getCreated() ? 201 : 204);
    }

    private void lock(byte[] body) {
        LockHeld held;
        if (body.length == 0) {
            request.required("If");
            held = session.refresh(path, request.lockSeconds(), conditions);
        } else {
            XmlBodies.LockInfo wish = XmlBodies.lockInfo(body);
            held = session.lock(
                    path, wish.exclusive(), request.depth(0) != 0, wish.owner(), request.lockSeconds(), conditions);
            reply.header("Lock-Token", "<" + held.getActive().getLock().getToken() + ">");
        }
        reply.xml(
                held.getCreated() ? 201 : 200,
                Markup.document(
                        "prop",
                        Markup.element(
                                "lockdiscovery", LiveProperties.activeLock(held.getActive(), request.address()))));
    }
}
