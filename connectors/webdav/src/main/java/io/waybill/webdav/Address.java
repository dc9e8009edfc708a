package io.waybill.webdav;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.stream.Collectors.joining;

import io.waybill.avro.fs.Resource;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.trees.TreePaths;
import io.waybill.fs.rules.Inodes;
import io.waybill.http.Door;
import io.waybill.http.QueryString;
import java.net.URLEncoder;
import java.time.Instant;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * What a URL's path names.
 *
 * @param base the URL's path down to the list of filesets, encoded. It is empty for the node's root, which holds that list.
 * @param time null for the present
 * @param fileset null for the list of filesets
 * @param path within the fileset, and empty for its top
 */
record Address(
        String base, @Nullable Instant time, @Nullable String fileset, String path) {
    static final String PRESENT = "dav";
    static final String PAST = "dav-at";

    /** A time without colons, which Windows takes in no path. */
    private static final Pattern COMPACT_TIME = Pattern.compile("(\\d{4})(\\d\\d)(\\d\\d)T(\\d\\d)(\\d\\d)(\\d\\dZ)");

    private static final Pattern REFERENCE = Pattern.compile("(?:(?i:https?)://([^/?#]*+))?(/[^?#]*+)(?:\\?[^#]*+)?");

    /** The name on which a request needs its right, whatever else is wrong with the path. */
    static @Nullable String filesetIn(String urlPath) {
        List<String> segments = Door.segments(urlPath);
        int place = placeOfFileset(segments);
        return place < segments.size() ? segments.get(place) : null;
    }

    /** Empty for a path that is not the door's. */
    static Optional<Address> parse(String urlPath) {
        List<String> segments = Door.segments(urlPath);
        if (segments.isEmpty()) {
            return Optional.of(new Address("", null, null, ""));
        }
        int place = placeOfFileset(segments);
        if (segments.size() < place || !List.of(PRESENT, PAST).contains(segments.get(0))) {
            return Optional.empty();
        }
        String base = "/" + encode(String.join("/", segments.subList(0, place)));
        Instant time = place == 1
                ? null
                : QueryString.time(
                        "what follows /dav-at/",
                        COMPACT_TIME.matcher(segments.get(1)).replaceFirst("$1-$2-$3T$4:$5:$6"));
        if (segments.size() == place) {
            return Optional.of(new Address(base, time, null, ""));
        }
        List<String> names = segments.subList(place + 1, segments.size());
        names.forEach(Inodes::checkName);
        return Optional.of(new Address(
                base,
                time,
                Names.checkKey(segments.get(place)),
                names.isEmpty() ? "" : TreePaths.check(String.join("/", names))));
    }

    /** The path that a header's URL names in this same fileset, of the node that callers know by that Host. */
    Optional<String> pathOf(String reference, String host) {
        Matcher url = REFERENCE.matcher(reference);
        if (!url.matches()) {
            throw DavProblems.BAD_HEADER.exception("\"%s\" is neither an HTTP URL nor an absolute path", reference);
        }
        return url.group(1) != null && !withoutUsualPort(url.group(1)).equalsIgnoreCase(withoutUsualPort(host))
                ? Optional.empty()
                : parse(url.group(2))
                        .filter(other -> Objects.equals(other.time, time) && Objects.equals(other.fileset, fileset))
                        .map(Address::path);
    }

    /** Among the filesets, a fileset's name is its path. */
    String href(String to, boolean folder) {
        String top = fileset == null ? base : base + "/" + encodeName(fileset);
        return top + (to.isEmpty() ? "" : "/" + (fileset == null ? encodeName(to) : encode(to))) + (folder ? "/" : "");
    }

    /** For what is at this address or below it. It keeps the request's spelling, since rclone drops what is not below its URL. */
    String href(Resource resource) {
        int depth = path.isEmpty() ? 0 : path.split("/", -1).length;
        String below = Stream.of(resource.getPath().split("/", -1)).skip(depth).collect(joining("/"));
        return href(below.isEmpty() ? path : TreePaths.join(path, below), Inodes.isFolder(resource.getInode()));
    }

    private static int placeOfFileset(List<String> segments) {
        return !segments.isEmpty() && segments.get(0).equals(PAST) ? 2 : 1;
    }

    private static String withoutUsualPort(String authority) {
        return authority.substring(authority.lastIndexOf('@') + 1).replaceFirst(":(80|443)$", "");
    }

    private static String encode(String path) {
        return encodeName(path).replace("%2F", "/");
    }

    private static String encodeName(String name) {
        return URLEncoder.encode(name, UTF_8)
                .replace("+", "%20")
                .replace("%7E", "~")
                .replace("%3A", ":");
    }
}
