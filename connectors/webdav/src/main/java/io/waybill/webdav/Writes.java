package io.waybill.webdav;

import io.waybill.avro.Blob;
import io.waybill.avro.fs.Conditions;
import io.waybill.avro.fs.DeadProperty;
import io.waybill.avro.fs.LockHeld;
import io.waybill.avro.fs.PathChanged;
import io.waybill.avro.fs.Resource;
import io.waybill.eventlog.RefusedException;
import io.waybill.fs.live.PathSession;
import io.waybill.fs.rules.FolderProblems;
import io.waybill.fs.rules.Inodes;
import io.waybill.fs.rules.dav.Preconditions;
import java.io.IOException;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** The methods that change a fileset. Each is answered once its change is durable. */
final class Writes {
    /** A body whose length has no more digits than this costs less to take than to ask first whether it is wanted. */
    private static final int SMALL_DIGITS = 5;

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

    void carryOut() throws IOException {
        switch (request.method()) {
            case "PUT" -> put();
            case "MKCOL" -> {
                if (request.body().read() >= 0) {
                    throw DavProblems.UNKNOWN_BODY.exception("MKCOL takes no body here");
                }
                session.makeFolder(path, conditions);
                reply.end(201);
            }
            case "DELETE" -> {
                requireAllMembers();
                session.delete(path, conditions);
                reply.end(204);
            }
            case "MOVE" -> {
                requireAllMembers();
                answer(session.move(path, request.destination(), request.overwrite(), conditions));
            }
            case "COPY" ->
                answer(session.copy(
                        path, request.destination(), request.overwrite(), request.depth(0) != 0, conditions));
            case "PROPPATCH" -> patch(XmlBodies.propertyUpdate(request.body().readAllBytes()));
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

    private void put() throws IOException {
        if (request.header("Content-Range") != null) {
            throw DavProblems.BAD_HEADER.exception("a PUT has the whole file, and so no Content-Range");
        }
        Long modified = modifiedNanos();
        String length = request.header("Content-Length");
        if (length == null || length.length() > SMALL_DIGITS) {
            session.trySave(path, conditions);
        }
        Blob content = session.store(request.body());
        PathChanged saved = session.save(path, content, modified, conditions);
        if (saved.getConflictCopy() == null) {
            reply.header("ETag", Preconditions.tagOf(content));
        }
        if (modified != null) {
            reply.header(MODIFIED, "accepted");
        }
        answer(saved);
    }

    /** WebDAV has no way to send a file's time with it, and ownCloud's is the one that rclone knows. */
    private @Nullable Long modifiedNanos() {
        String seconds = request.header(MODIFIED);
        if (seconds == null) {
            return null;
        }
        if (!seconds.matches("-?\\d{1,12}(\\.\\d{1,9})?")) {
            throw DavProblems.BAD_HEADER.exception("%s is the seconds since 1970, not \"%s\"", MODIFIED, seconds);
        }
        return Inodes.nanosOf(Instant.EPOCH.plus(Duration.parse("PT" + seconds + "S")));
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

    /** All changes are made or none. Those that are not to blame for that get 424. */
    private void patch(XmlBodies.PropertyUpdate update) {
        Resource found = session.find(path, Preconditions.none());
        Predicate<DeadProperty> culprit = LiveProperties::isProtected;
        int status = 403;
        if (update.changes().stream().anyMatch(culprit)) {
            session.patch(path, List.of(), null, conditions);
        } else {
            try {
                session.patch(
                        path,
                        update.changes(),
                        update.modified() == null ? null : Inodes.nanosOf(update.modified()),
                        conditions);
                culprit = change -> true;
                status = 200;
            } catch (RefusedException refused) {
                if (!FolderProblems.NO_ROOM.is(refused.refusal())) {
                    throw refused;
                }
                culprit = change -> change.getXml() != null;
                status = 507;
            }
        }
        reply.xml(207, Multistatus.ofPatch(request.address().href(found), update.changes(), culprit, status));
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
