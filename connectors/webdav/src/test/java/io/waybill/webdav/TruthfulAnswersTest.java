package io.waybill.webdav;

import static io.waybill.webdav.DavSite.LOCK;
import static io.waybill.webdav.DavSite.header;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.fs.ChecksumsNoted;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.net.Socket;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Whatever a client uses to notice a change or a damaged transfer is true, and success means that all was done. */
class TruthfulAnswersTest {
    private static final String ABC =
            "SHA1:a9993e364706816aba3e25717850c26c9cd0d89d MD5:900150983cd24fb0d6963f7d28e17f72";
    private static final String ASK_CHECKSUMS =
            "<propfind xmlns='DAV:'><prop><checksums xmlns='http://owncloud.org/ns'/></prop></propfind>";
    private static final String NFC = "caf%C3%A9";
    private static final String NFD = "cafe%CC%81";

    @AutoClose
    private final DavSite site = new DavSite();

    @ParameterizedTest
    @CsvSource(
            delimiter = '|',
            value = {
                "OC-Checksum|SHA1:A9993E364706816ABA3E25717850C26C9CD0D89D",
                "OC-Checksum|ADLER32:24d0127",
                "Content-MD5|kAFQmDzST7DWlj99KOF/cg==",
                "Digest|unknown=1, sha-256=ungWv48Bz+pBQUDeXa4iI7ADYaOWF3qctBD/YfIAFa0=",
                "Repr-Digest|sha-256=:ungWv48Bz+pBQUDeXa4iI7ADYaOWF3qctBD/YfIAFa0=:",
                "X-Expected-Entity-Length|3",
                "OC-Total-Length|3"
            })
    void aBodyIsHeldAgainstWhatItsHeadersAnnounce(String name, String value) {
        site.expect(201, "PUT a", "abc", name, value);
        HttpResponse<String> cut = site.send(
                "PUT a",
                HttpRequest.BodyPublishers.ofInputStream(() -> new ByteArrayInputStream(new byte[2])),
                name,
                value);
        assertThat(cut.statusCode()).isEqualTo(400);
        assertThat(cut.body()).contains("BodyDamaged", name);
        assertThat(site.get("a")).isEqualTo("abc");
    }

    @ParameterizedTest
    @CsvSource({"OC-Chunked, 1, 400", "Range, bytes=0-2, 400", "Content-Encoding, gzip, 415", "Digest, unknown=1, 400"})
    void aPutThatCannotBeCarriedOutAsItIsMeantIsRefused(String name, String value, int status) {
        site.expect(status, "PUT a", "abc", name, value);
        site.expect(404, "GET a", "");
    }

    @Test
    void checksumsAreThoseOfTheContentAndAreComputedOnce() {
        site.expect(201, "PUT a", "abc", "OC-Checksum", ABC);
        assertThat(checksums("a")).contains(ABC);
        Instant then = site.pass(Duration.ofSeconds(1));
        site.expect(204, "PUT a", "abd");
        assertThat(List.of(checksums("a"), checksums("")))
                .allMatch(body -> body.contains("SHA1:cb4cc28df0fdbe0ecf9d9662e294b118092a5735"));
        assertThat(checksums("/dav-at/" + then + "/docs/a")).contains(ABC);
        assertThat(site.events(ChecksumsNoted.class)).hasSize(2);
        assertThat(patch("a", "<checksums xmlns='http://owncloud.org/ns'><checksum>" + ABC + "</checksum></checksums>"))
                .contains("409");
    }

    @Test
    void aFoldersTagAndTimeChangeWithAnythingBelowItAndWithNothingElse() {
        Stream.of("top", "top/inner", "other").forEach(path -> site.expect(201, "MKCOL " + path, ""));
        String other = describe("other");
        List<Runnable> changes = List.of(
                () -> site.expect(201, "PUT top/inner/a", "one"),
                () -> site.expect(204, "PUT top/inner/a", "two"),
                () -> site.expect(201, "MOVE top/inner/a", "", "Destination", "/dav/docs/top/inner/b"),
                () -> site.expect(201, "MOVE top/inner/b", "", "Destination", "/dav/docs/b"));
        for (Runnable change : changes) {
            HttpResponse<String> before = site.expect(200, "GET top", "");
            String filesets =
                    site.expect(207, "PROPFIND /dav", "", "Depth", "1").body().replaceFirst("(?s).*/dav/docs/", "");
            site.expect(304, "GET top", "", "If-None-Match", header(before, "ETag"));
            site.pass(Duration.ofSeconds(1));
            change.run();
            site.expect(412, "DELETE top", "", "If-Match", header(before, "ETag"));
            assertThat(describe("top"))
                    .contains("getetag")
                    .doesNotContain(header(before, "ETag"), header(before, "Last-Modified"));
            assertThat(site.expect(207, "PROPFIND /dav", "", "Depth", "1").body())
                    .doesNotContain(filesets);
        }
        assertThat(describe("other")).isEqualTo(other);
    }

    @Test
    void aDateProvesNothingAfterAnEditThatKeptItOrSetItBack() {
        site.expect(201, "PUT a", "one");
        String time = header(site.expect(200, "GET a", ""), "Last-Modified");
        site.expect(304, "GET a", "", "If-Modified-Since", time);
        site.expect(204, "PUT a", "two");
        site.expect(200, "GET a", "", "If-Modified-Since", time);
        site.pass(Duration.ofSeconds(1));
        site.expect(204, "PUT a", "older", "X-OC-Mtime", "1000");
        site.expect(412, "PUT a", "stale", "If-Unmodified-Since", time);
    }

    @ParameterizedTest
    @ValueSource(strings = {"PUT", "MKCOL"})
    void aTimeIsSetOrRefused(String method) {
        site.expect(201, method + " a", "");
        assertThat(patch("a", "<lastmodified>981173106</lastmodified>")).contains("200 OK");
        assertThat(patch("a", "<Win32LastModifiedTime xmlns='urn:schemas-microsoft-com:'>noon</Win32LastModifiedTime>"))
                .contains("409");
        assertThat(describe("a")).contains("03 Feb 2001 04:05:06").doesNotContain("noon", "981173106");
    }

    @ParameterizedTest
    @ValueSource(strings = {"Content-Length: 5000000", "Content-Length: 50"})
    void theDeleteThatFollowsACutUploadIsRefusedOnce(String framing) throws IOException {
        site.expect(201, "PUT a", "old");
        try (Socket socket = site.begin("PUT /dav/docs/a", framing, "User-Agent: rclone")) {
            socket.getOutputStream().write('x');
            socket.shutdownOutput();
            socket.getInputStream().transferTo(OutputStream.nullOutputStream());
        }
        assertThat(site.expect(409, "DELETE a", "", "User-Agent", "rclone").body())
                .contains("DeleteWithheld");
        assertThat(site.get("a")).isEqualTo("old");
        site.expect(204, "DELETE a", "", "User-Agent", "rclone");
    }

    @ParameterizedTest
    @ValueSource(strings = {"", "/inside"})
    void aProgramThatTakesTwoSpellingsForTwoCopiesDeletesNeither(String below) {
        if (!below.isEmpty()) {
            site.expect(201, "MKCOL " + NFD, "");
        }
        site.expect(201, "PUT " + NFD + below, "only copy");
        Stream.of(NFD, NFC).forEach(this::describe);
        site.expect(409, "DELETE " + NFD + below, "");
        site.expect(201, "MOVE " + NFD, "", "Destination", "/dav/docs/" + NFC, "Overwrite", "F");
        assertThat(site.list("").get(1)).startsWith("/dav/docs/" + NFC);
        site.expect(204, "DELETE " + NFC + below, "");
    }

    @Test
    void aBodyIsInvitedOnlyAfterTheChecks() throws IOException {
        site.expect(201, "LOCK locked", LOCK);
        site.expect(201, "PUT free", "old");
        assertThat(firstStatus("PUT /dav/docs/locked", "Content-Length: 3")).isEqualTo(423);
        assertThat(firstStatus("PROPPATCH /dav/docs/locked", "Content-Length: 3"))
                .isEqualTo(423);
        assertThat(firstStatus("PUT /dav/docs/free", "Content-Length: 3\r\nIf-None-Match: *"))
                .isEqualTo(412);
        assertThat(firstStatus("PROPFIND /dav/docs/free", "Content-Length: 70000"))
                .isEqualTo(413);
        assertThat(firstStatus("PROPFIND /dav/docs/free", "Content-Length: 3")).isEqualTo(100);
        assertThat(firstStatus("PUT /dav/docs/free", "Content-Length: 3")).isEqualTo(100);
    }

    @Test
    void windowsWalksDownFromTheRoot() {
        assertThat(header(site.expect(200, "OPTIONS /", ""), "DAV")).isEqualTo("1, 2");
        assertThat(site.list("/")).containsExactly("/", "/dav/");
        assertThat(site.list("/dav")).containsExactly("/dav/", "/dav/docs/");
    }

    private int firstStatus(String request, String headers) throws IOException {
        try (Socket socket = site.begin(request, headers, "Expect: 100-continue")) {
            return DavSite.statusOn(socket);
        }
    }

    private String describe(String path) {
        return site.expect(207, "PROPFIND " + path, "", "Depth", "0").body();
    }

    private String checksums(String path) {
        return site.expect(207, "PROPFIND " + path, ASK_CHECKSUMS, "Depth", "1").body();
    }

    private String patch(String path, String property) {
        return site.expect(
                        207,
                        "PROPPATCH " + path,
                        "<propertyupdate xmlns='DAV:'><set><prop>" + property + "</prop></set></propertyupdate>")
                .body();
    }
}
