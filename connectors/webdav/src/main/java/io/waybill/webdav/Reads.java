package io.waybill.webdav;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.fs.Checksums;
import io.waybill.avro.fs.Conditions;
import io.waybill.avro.fs.FilesetInfo;
import io.waybill.avro.fs.FilesetList;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.Members;
import io.waybill.avro.fs.Resource;
import io.waybill.avro.token.Right;
import io.waybill.eventlog.Need;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.base.Futures;
import io.waybill.fs.Filesets;
import io.waybill.fs.live.MemberPages;
import io.waybill.fs.live.PathSession;
import io.waybill.fs.live.ReadableTree;
import io.waybill.fs.rules.Inodes;
import io.waybill.fs.rules.dav.Place;
import io.waybill.fs.rules.dav.Preconditions;
import io.waybill.http.Door;
import java.io.IOException;
import java.time.Instant;
import java.util.Collections;
import java.util.Iterator;
import java.util.List;
import java.util.Optional;
import java.util.function.Function;
import java.util.function.Supplier;

/** GET, HEAD and PROPFIND. */
final class Reads {
    private final Request request;
    private final Reply reply;
    private final Address address;

    Reads(Request request, Reply reply) {
        this.request = request;
        this.reply = reply;
        address = request.address();
    }

    /** The filesets that the caller may read are shown as folders. Windows walks down to them from the root. */
    void ofFilesets(Filesets filesets) throws IOException {
        Resource all = folder("", Instant.now());
        reply.header("Cache-Control", "private, no-cache");
        Supplier<Iterator<Resource>> members = () -> address.base().isEmpty()
                ? List.of(folder(Address.PRESENT, Instant.now())).iterator()
                : visible(filesets);
        if (request.method().equals("PROPFIND")) {
            describe(all, members, file -> {
                throw new IllegalStateException("this list has no files");
            });
        } else {
            Listing.send(address, all, members.get(), reply);
        }
    }

    void of(PathSession session) throws IOException {
        ReadableTree tree = address.time() == null ? session : session.at(address.time());
        Conditions conditions = request.conditions();
        if (request.method().equals("PROPFIND")) {
            Resource found = tree.find(address.path(), conditions);
            if (address.time() == null) {
                session.noteLook(request.client(), address.path(), found);
            }
            describe(found, () -> tree.members(found), session::checksums);
            return;
        }
        // Here a match is no failure, but the answer 304.
        conditions.setNoneMatch(List.of());
        Resource found = tree.find(address.path(), conditions);
        reply.header("Last-Modified", HttpDates.modified(found.getInode()))
                .header("Cache-Control", "private, no-cache");
        Optional.ofNullable(found.getTag()).ifPresent(tag -> reply.header("ETag", tag));
        if (Inodes.isFile(found.getInode())) {
            send(found, session);
        } else if (found.getTag() != null && Door.names(request.header("If-None-Match"), found.getTag())) {
            reply.end(304);
        } else {
            Listing.send(address, found, tree.members(found), reply);
        }
    }

    private void describe(Resource found, Supplier<Iterator<Resource>> members, Function<Resource, Checksums> checksums)
            throws IOException {
        int depth = request.depth(0, 1);
        Multistatus status =
                new Multistatus(address, XmlBodies.propfind(request.body().readAllBytes()), checksums);
        boolean folder = Inodes.isFolder(found.getInode());
        if (folder && depth == Request.INFINITY) {
            throw DavProblems.INFINITE_DEPTH.exception("ask about a folder with a Depth of 0 or 1");
        }
        reply.type(Reply.XML)
                .list(
                        207,
                        Markup.start("multistatus") + status.describe(found),
                        folder && depth == 1 ? members.get() : Collections.emptyIterator(),
                        status::describe,
                        Markup.end("multistatus"));
    }

    private void send(Resource file, PathSession session) {
        Inode inode = file.getInode();
        long size = inode.getContent().getSize();
        String tag = requireNonNull(file.getTag());
        reply.type(LiveProperties.contentType(inode)).header("Accept-Ranges", "bytes");
        if (isKnown(file, tag)) {
            reply.end(304);
            return;
        }
        // A date is no proof of the same content, since callers can set a file's time.
        Optional<ByteRange> asked = Optional.ofNullable(request.header("Range"))
                .filter(header -> request.method().equals("GET")
                        && requireNonNullElse(request.header("If-Range"), tag).equals(tag))
                .flatMap(header -> ByteRange.parse(header, size));
        ByteRange range = asked.orElse(new ByteRange(0, size));
        if (asked.isPresent()) {
            reply.header("Content-Range", range.contentRange(size));
            if (range.length() == 0) {
                throw DavProblems.OUTSIDE_THE_FILE.exception("the file has %d bytes", size);
            }
        }
        reply.header("Content-Length", String.valueOf(range.length())).stream(
                asked.isPresent() ? 206 : 200, session.read(file, range.from(), range.length()));
    }

    /** A replica can bring an edit with an older time, so only the very same time counts, and only if the last edit changed it. */
    private boolean isKnown(Resource file, String tag) {
        String tags = request.header("If-None-Match");
        Instant since = request.date("If-Modified-Since");
        return tags != null
                ? Door.names(tags, tag)
                : since != null
                        && since.getEpochSecond()
                                == Inodes.timeOf(file.getInode()).getEpochSecond()
                        && !Preconditions.isTimeReused(file);
    }

    private Iterator<Resource> visible(Filesets filesets) {
        return new MemberPages(after -> {
            FilesetList page = Futures.await(filesets.list(after));
            return new Members(
                    page.getFilesets().stream()
                            .map(FilesetInfo::getName)
                            .filter(name -> request.bearer().may(new Need(Right.READ, "fs", name)))
                            .map(name -> top(name, filesets))
                            .toList(),
                    page.getNext());
        });
    }

    /** It has the tag and the time that the fileset shows at its own address. */
    private Resource top(String fileset, Filesets filesets) {
        if (address.time() != null) {
            return folder(fileset, address.time());
        }
        try {
            Resource top = filesets.open(request.bearer(), fileset).find("", Preconditions.none());
            return new Resource(fileset, top.getInode(), List.of(), List.of(), top.getTag(), null, null);
        } catch (RefusedException removed) {
            return folder(fileset, Instant.now());
        }
    }

    /** A folder whose changes are not tracked shows the time of asking, so that no client takes it for unchanged. */
    private static Resource folder(String name, Instant time) {
        return new Resource(name, Place.top(time), List.of(), List.of(), null, null, null);
    }
}
