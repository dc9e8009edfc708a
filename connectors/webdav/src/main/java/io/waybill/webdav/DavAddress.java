package io.waybill.webdav;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.stream.Collectors.joining;

import io.waybill.avro.fs.Resource;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.trees.TreePaths;
import io.waybill.fs.rules.state.Inodes;
import io.waybill.http.QueryString;
import io.waybill.http.UserContent;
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
 * The parsed path of a WebDAV URL.
 *
 * @param base the encoded path down to the list of filesets, or empty for the node's root, which holds that list
 * @param time null for the present
 * @param fileset null for the list of filesets
 * @param path the path within the fileset, which is empty for its root
 */
record DavAddress(
        String base, @Nullable Instant time, @Nullable String fileset, String path) {
    static final String PRESENT = "dav";
    static final String PAST = "dav-at";

    /** Matches a time without colons, because Windows allows no colon in a path. */
    private static final Pattern COMPACT_TIME = Pattern.compile("(\\d{4})(\\d\\d)(\\d\\d)T(\\d\\d)(\\d\\d)(\\d\\dZ)");

    private static final Pattern REFERENCE = Pattern.compile("(?:(?i:https?)://([^/?#]*+))?(/[^?#]*+)(?:\\?[^#]*+)?");

    /** Returns the fileset on which a request needs its right, even if the rest of the path is malformed. */
    static @Nullable String filesetIn(String urlPath) {
        List<String> segments = UserContent.segments(urlPath);
        int index = indexOfFileset(segments);
        return index < segments.size() ? segments.get(index) : null;
    }

    /** Parses a URL's path. The result is empty for a path that WebDAV does not serve. */
    static Optional<DavAddress> parse(String urlPath) {
        List<String> segments = UserContent.segments(urlPath);
        if (segments.isEmpty()) {
            return Optional.of(new DavAddress("", null, null, ""));
        }
        int index = indexOfFileset(segments);
        if (segments.size() < index || !List.of(PRESENT, PAST).contains(segments.get(0))) {
            return Optional.empty();
        }
        String base = "/" + encode(String.join("/", segments.subList(0, index)));
        Instant time = index == 1
                ? null
                : QueryString.time(
                        "what follows /dav-at/",
                        COMPACT_TIME.matcher(segments.get(1)).replaceFirst("$1-$2-$3T$4:$5:$6"));
        if (segments.size() == index) {
            return Optional.of(new DavAddress(base, time, null, ""));
        }
        List<String> names = segments.subList(index + 1, segments.size());
        names.forEach(Inodes::checkName);
        return Optional.of(new DavAddress(
                base,
                time,
                Names.checkKey(segments.get(index)),
                names.isEmpty() ? "" : TreePaths.check(String.join("/", names))));
    }

    /** Returns the path that a URL in a header names, or empty if it names another host, fileset or time. */
    Optional<String> pathOf(String reference, String host) {
        Matcher url = REFERENCE.matcher(reference);
        if (!url.matches()) {
            throw DavProblems.BAD_HEADER.exception("\"%s\" is neither an HTTP URL nor an absolute path", reference);
        }
        return url.group(1) != null && !withoutUsualPort(url.group(1)).equalsIgnoreCase(withoutUsualPort(host))
                ? Optional.empty()
                : parse(url.group(2))
                        .filter(other -> Objects.equals(other.time, time) && Objects.equals(other.fileset, fileset))
                        .map(DavAddress::path);
    }

    /** Returns the encoded URL path for a path in the fileset. In the list of filesets, {@code to} is a fileset's name. */
    String href(String to, boolean folder) {
        String top = fileset == null ? base : base + "/" + encodeName(fileset);
        return top + (to.isEmpty() ? "" : "/" + (fileset == null ? encodeName(to) : encode(to))) + (folder ? "/" : "");
    }

    /** Returns the URL path of a resource at or below this address, in the request's spelling, or rclone would drop it. */
    String href(Resource resource) {
        int depth = path.isEmpty() ? 0 : path.split("/", -1).length;
        String below = Stream.of(resource.getPath().split("/", -1)).skip(depth).collect(joining("/"));
        return href(below.isEmpty() ? path : TreePaths.join(path, below), Inodes.isFolder(resource.getInode()));
    }

    private static int indexOfFileset(List<String> segments) {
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
