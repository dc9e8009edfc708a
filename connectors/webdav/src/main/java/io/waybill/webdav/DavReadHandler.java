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
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.RequiredRight;
import io.waybill.eventlog.base.Futures;
import io.waybill.fs.FolderService;
import io.waybill.fs.live.FolderMemberIterator;
import io.waybill.fs.live.PathSession;
import io.waybill.fs.live.ReadableTree;
import io.waybill.fs.rules.dav.Preconditions;
import io.waybill.fs.rules.dav.ResolvedPath;
import io.waybill.fs.rules.state.Inodes;
import io.waybill.http.UserContent;
import java.io.IOException;
import java.time.Instant;
import java.util.Collections;
import java.util.Iterator;
import java.util.List;
import java.util.Optional;
import java.util.function.Function;
import java.util.function.Supplier;

/** Serves one GET, HEAD or PROPFIND request. */
final class DavReadHandler {
    private final DavRequest request;
    private final DavResponse response;
    private final DavAddress address;

    DavReadHandler(DavRequest request, DavResponse response) {
        this.request = request;
        this.response = response;
        address = request.address();
    }

    /** Shows the filesets that the caller may read as folders, because Windows walks down to them from the root. */
    void ofFilesets(FolderService filesets) throws IOException {
        Resource all = folder("", Instant.now());
        response.header("Cache-Control", "private, no-cache");
        Supplier<Iterator<Resource>> members = () -> address.base().isEmpty()
                ? List.of(folder(DavAddress.PRESENT, Instant.now())).iterator()
                : visible(filesets);
        if (request.method().equals("PROPFIND")) {
            describe(all, members, file -> {
                throw new IllegalStateException("this list has no files");
            });
        } else {
            HtmlListing.send(address, all, members.get(), response);
        }
    }

    void of(PathSession session) throws IOException {
        ReadableTree tree = address.time() == null ? session : session.at(address.time());
        Conditions conditions = request.conditions();
        if (request.method().equals("PROPFIND")) {
            Resource found = tree.find(address.path(), conditions);
            if (address.time() == null) {
                session.noteLookup(request.client(), address.path(), found);
            }
            describe(found, () -> tree.members(found), session::checksums);
            return;
        }
        // For GET and HEAD, a matching If-None-Match is answered with 304 below, and is not a failed precondition.
        conditions.setNoneMatch(List.of());
        Resource found = tree.find(address.path(), conditions);
        response.header("Last-Modified", HttpDates.modified(found.getInode()))
                .header("Cache-Control", "private, no-cache");
        Optional.ofNullable(found.getTag()).ifPresent(tag -> response.header("ETag", tag));
        if (Inodes.isFile(found.getInode())) {
            send(found, session);
        } else if (found.getTag() != null && UserContent.matchesTag(request.header("If-None-Match"), found.getTag())) {
            response.end(304);
        } else {
            HtmlListing.send(address, found, tree.members(found), response);
        }
    }

    private void describe(Resource found, Supplier<Iterator<Resource>> members, Function<Resource, Checksums> checksums)
            throws IOException {
        int depth = request.depth(0, 1);
        Multistatus status =
                new Multistatus(address, XmlBodies.propfind(request.body().readAllBytes()), checksums);
        boolean folder = Inodes.isFolder(found.getInode());
        if (folder && depth == DavRequest.INFINITY) {
            throw DavProblems.INFINITE_DEPTH.exception("ask about a folder with a Depth of 0 or 1");
        }
        response.type(DavResponse.XML)
                .list(
                        207,
                        XmlMarkup.start("multistatus") + status.describe(found),
                        folder && depth == 1 ? members.get() : Collections.emptyIterator(),
                        status::describe,
                        XmlMarkup.end("multistatus"));
    }

    private void send(Resource file, PathSession session) {
        Inode inode = file.getInode();
        long size = inode.getContent().getSize();
        String tag = requireNonNull(file.getTag());
        response.type(LiveProperties.contentType(inode)).header("Accept-Ranges", "bytes");
        if (isNotModified(file, tag)) {
            response.end(304);
            return;
        }
        // If-Range must be the entity tag. A date does not prove equal content, since callers can set a file's time.
        Optional<ByteRange> asked = Optional.ofNullable(request.header("Range"))
                .filter(header -> request.method().equals("GET")
                        && requireNonNullElse(request.header("If-Range"), tag).equals(tag))
                .flatMap(header -> ByteRange.parse(header, size));
        ByteRange range = asked.orElse(new ByteRange(0, size));
        if (asked.isPresent()) {
            response.header("Content-Range", range.contentRange(size));
            if (range.length() == 0) {
                throw DavProblems.OUTSIDE_THE_FILE.exception("the file has %d bytes", size);
            }
        }
        response.header("Content-Length", String.valueOf(range.length())).stream(
                asked.isPresent() ? 206 : 200, session.read(file, range.from(), range.length()));
    }

    /** An edit can bring an older time, so If-Modified-Since must match exactly, and the last edit must have changed it. */
    private boolean isNotModified(Resource file, String tag) {
        String tags = request.header("If-None-Match");
        Instant since = request.date("If-Modified-Since");
        return tags != null
                ? UserContent.matchesTag(tags, tag)
                : since != null
                        && since.getEpochSecond()
                                == Inodes.timeOf(file.getInode()).getEpochSecond()
                        && !Preconditions.isTimeReused(file);
    }

    private Iterator<Resource> visible(FolderService filesets) {
        return new FolderMemberIterator(after -> {
            FilesetList page = Futures.await(filesets.list(after));
            return new Members(
                    page.getFilesets().stream()
                            .map(FilesetInfo::getName)
                            .filter(name -> request.bearer().may(new RequiredRight(Right.READ, "fs", name)))
                            .map(name -> top(name, filesets))
                            .toList(),
                    page.getNext());
        });
    }

    /** Describes a fileset's root with the same entity tag and time as at the fileset's own address. */
    private Resource top(String fileset, FolderService filesets) {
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

    /** Describes a folder whose changes are not tracked. With the present time, no client takes it for unchanged. */
    private static Resource folder(String name, Instant time) {
        return new Resource(name, ResolvedPath.top(time), List.of(), List.of(), null, null, null);
    }
}
