package io.waybill.webdav;

import static io.waybill.webdav.DavSite.LOCK;
import static io.waybill.webdav.DavSite.header;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.Kind;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.LockReleased;
import io.waybill.avro.fs.Modification;
import io.waybill.avro.fs.Modified;
import io.waybill.avro.fs.Operation;
import io.waybill.avro.fs.Reintegrate;
import io.waybill.avro.fs.RequestPermit;
import io.waybill.avro.fs.SaveFile;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.fs.rules.dav.Preconditions;
import io.waybill.fs.rules.state.Inodes;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.net.Socket;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.time.Duration;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What Finder, Explorer, office programs and browsers do. */
class ClientHabitsTest {
    private static final String TIME = "Sat, 03 Feb 2001 04:05:06 GMT";
    private static final String WINDOWS_TIMES = """
            <D:propertyupdate xmlns:D="DAV:" xmlns:Z="urn:schemas-microsoft-com:"><D:set><D:prop>
            <Z:Win32CreationTime>%1$s</Z:Win32CreationTime><Z:Win32LastModifiedTime>%1$s</Z:Win32LastModifiedTime>
            <Z:Win32FileAttributes>00000020</Z:Win32FileAttributes></D:prop></D:set></D:propertyupdate>""".formatted(TIME);

    @AutoClose
    private final DavSite site = new DavSite();

    @Test
    void aChunkedPutWithNoLengthIsStoredWholeAndReadInAnyRange() {
        Random random = new Random(1);
        byte[] bytes = new byte[3 << 20];
        random.nextBytes(bytes);
        String content = new String(bytes, ISO_8859_1);

        HttpResponse<String> put =
                site.send("PUT film", HttpRequest.BodyPublishers.ofInputStream(() -> new ByteArrayInputStream(bytes)));

        assertThat(put.statusCode()).isEqualTo(201);
        assertThat(site.get("film").equals(content)).isTrue();
        for (int round = 0; round < 10; round++) {
            int first = random.nextInt(bytes.length);
            int last = Math.min(first + random.nextInt(400_000), bytes.length - 1);
            HttpResponse<String> part = site.expect(
                    206, "GET film", "", "Range", "bytes=" + first + "-" + last, "If-Range", header(put, "ETag"));
            assertThat(part.body().equals(content.substring(first, last + 1)))
                    .as("from %d to %d", first, last)
                    .isTrue();
            assertThat(header(part, "Content-Range")).isEqualTo("bytes %d-%d/%d", first, last, bytes.length);
        }
        assertThat(header(site.expect(416, "GET film", "", "Range", "bytes=99999999-"), "Content-Range"))
                .isEqualTo("bytes */" + bytes.length);
        assertThat(header(site.expect(200, "HEAD film", ""), "Content-Length")).isEqualTo(String.valueOf(bytes.length));
    }

    @Test
    void entityTagsGuardAgainstLostUpdates() {
        String first = header(site.expect(201, "PUT a", "one", "If-None-Match", "*"), "ETag");
        site.expect(412, "PUT a", "rival", "If-None-Match", "*");
        site.expect(304, "GET a", "", "If-None-Match", first);
        site.expect(204, "PUT a", "two", "If-Match", first);

        site.expect(412, "PUT a", "stale", "If-Match", first);
        site.expect(412, "DELETE a", "", "If-Match", first);
        site.expect(412, "GET a", "", "If-Match", first);
        site.expect(412, "PUT a", "stale", "If-Unmodified-Since", TIME);
        assertThat(site.expect(200, "GET a", "", "Range", "bytes=1-", "If-Range", first)
                        .body())
                .isEqualTo("two");
    }

    @Test
    void aLockOnANewNameAnEmptyPutAndACompanionCanEachBeReadBack() {
        site.expect(201, "LOCK new", LOCK);
        site.expect(201, "PUT empty", "");
        site.expect(201, "PUT ._empty", "resource fork");

        assertThat(Stream.of("new", "empty", "._empty").map(site::get)).containsExactly("", "", "resource fork");
        assertThat(site.list(""))
                .containsExactly("/dav/docs/", "/dav/docs/._empty", "/dav/docs/empty", "/dav/docs/new");
    }

    @Test
    void explorersCopyPassesUnderItsLockAndKeepsTheFilesTime() {
        site.expect(201, "PUT a.txt", "");
        String token = header(site.expect(200, "LOCK a.txt", LOCK), "Lock-Token");
        String held = "(" + token + ")";
        assertThat(site.expect(207, "PROPPATCH a.txt", WINDOWS_TIMES, "If", held)
                        .body())
                .contains("200 OK")
                .doesNotContain("HTTP/1.1 4");
        site.expect(204, "PUT a.txt", "content", "If", held);
        site.expect(204, "UNLOCK a.txt", "", "Lock-Token", token);

        HttpResponse<String> copied = site.expect(200, "GET a.txt", "");
        assertThat(copied.body()).isEqualTo("content");
        assertThat(header(copied, "Last-Modified")).isEqualTo(TIME);

        site.expect(204, "PUT a.txt", "a later edit");
        assertThat(site.expect(207, "PROPFIND a.txt", "", "Depth", "0").body())
                .contains("01 Jan 2030 00:00:00 GMT</Win32LastModifiedTime>", "00000020");
    }

    @Test
    void aRefreshedLockIsTheSameOneAndEndsWhenNobodyRefreshesIt() {
        String token = header(site.expect(201, "LOCK a", LOCK, "Timeout", "Second-60"), "Lock-Token");
        site.pass(Duration.ofSeconds(50));
        String refreshed = site.expect(
                        200, "LOCK a", "", "If", "(" + token + ")", "Timeout", "Infinite, Second-4100000000")
                .body();
        site.pass(Duration.ofMinutes(10));

        String bare = token.substring(1, token.length() - 1);
        assertThat(refreshed).contains(bare, "Second-3600");
        assertThat(site.expect(207, "PROPFIND a", "", "Depth", "0").body())
                .containsOnlyOnce("<D:activelock>")
                .contains(bare, "Second-3000");
        site.expect(423, "PUT a", "x");

        site.pass(Duration.ofMinutes(50));
        assertThat(site.events(LockReleased.class)).containsExactly(new LockReleased("a", bare, true));
        site.expect(412, "PUT a", "x", "If", "(" + token + ")");
        site.expect(204, "PUT a", "x");
    }

    @Test
    void aNameInNfdIsTheFileInNfcUnlessBothExist() {
        site.expect(201, "MKCOL %C3%A5", "");
        site.expect(201, "PUT %C3%A5/caf%C3%A9", "composed");
        site.expect(204, "PUT a%CC%8A/cafe%CC%81", "edited");
        assertThat(site.list("a%CC%8A")).containsExactly("/dav/docs/a%CC%8A/", "/dav/docs/a%CC%8A/caf%C3%A9");
        assertThat(site.list("")).containsExactly("/dav/docs/", "/dav/docs/%C3%A5/");

        Inode folder = site.events(Modified.class).get(0).getModification().getAfter();
        Inode twin = new Inode(7L, folder.getId(), "cafe\u0301", Kind.FILE, false, 0L, Blobs.empty(), "", null);
        site.report(List.of(new RequestPermit("anna"), new Reintegrate("anna", 1L, 1L, Inodes.creation(twin))));
        site.expect(200, "LOCK a%CC%8A/caf%C3%A9", LOCK);

        assertThat(site.get("a%CC%8A/cafe%CC%81")).isEmpty();
        assertThat(site.get("a%CC%8A/caf%C3%A9")).isEqualTo("edited");
        site.expect(423, "PUT %C3%A5/caf%C3%A9", "the lock holds under either spelling of the folder");
    }

    @ParameterizedTest
    @ValueSource(strings = {"Content-Length: 5000000", "Transfer-Encoding: chunked"})
    void aConnectionThatDropsDuringAnOverwriteLeavesTheOldContent(String framing) throws IOException {
        site.expect(201, "PUT a", "old");
        try (Socket socket = site.begin("PUT /dav/docs/a", framing)) {
            socket.getOutputStream().write(("100000\r\n" + "x".repeat(0x100000) + "\r\n").getBytes(UTF_8));
            socket.shutdownOutput();
            socket.getInputStream().transferTo(OutputStream.nullOutputStream());
        }

        // The host's one thread takes this only when it is done with the upload.
        assertThat(site.get("a")).isEqualTo("old");
        assertThat(site.events(Modified.class)).hasSize(1);
    }

    @Test
    void aMoveWithNoOverwriteHeaderOverwritesAndIsOneUpdateOfTheFile() {
        site.expect(201, "PUT plan", "old");
        site.expect(201, "PUT plan.tmp", "new");
        site.expect(412, "MOVE plan.tmp", "", "Destination", site.url("plan"), "Overwrite", "F");
        site.expect(204, "MOVE plan.tmp", "", "Destination", site.url("plan"));

        assertThat(site.get("plan")).isEqualTo("new");
        site.expect(404, "GET plan.tmp", "");
        List<Modification> records = site.events(Modified.class).stream()
                .map(Modified::getModification)
                .toList();
        assertThat(records.stream().filter(record -> Inodes.idOf(record) == Inodes.idOf(records.get(0))))
                .extracting(Modification::getOperation)
                .containsExactly(Operation.CREATE, Operation.CLOSE);
    }

    @Test
    void aFolderTooLargeForOneCommandIsCopiedReplacedAndDeletedWhole() {
        site.expect(201, "MKCOL big", "");
        site.expect(201, "MKCOL big/inner", "");
        site.report(IntStream.range(0, 760)
                .mapToObj(at -> new SaveFile(
                        (at < 510 ? "big/" : "big/inner/") + at,
                        Blobs.empty(),
                        null,
                        "n" + at,
                        Preconditions.none(),
                        null,
                        false,
                        null))
                .toList());

        site.expect(201, "COPY big", "", "Destination", "/dav/docs/copy");
        site.expect(204, "MOVE copy", "", "Destination", "/dav/docs/big");
        assertThat(site.list("big")).hasSize(512).doesNotHaveDuplicates();
        assertThat(site.list("big/inner")).hasSize(251);

        String token = header(site.expect(200, "LOCK big/0", LOCK), "Lock-Token");
        site.expect(423, "DELETE big", "");
        site.expect(204, "DELETE big", "", "If", "</dav/docs/big/0> (" + token + ")");
        assertThat(site.list("")).containsExactly("/dav/docs/");
    }

    @Test
    void aBrowserGetsAListingInWhichNamesStayTextAndFilesAreSandboxed() {
        site.expect(201, "PUT %3Cimg%20src=x%3E%22%01%25+.html", "<script></script>");

        assertThat(site.get(""))
                .contains("href=\"/dav/docs/%3Cimg%20src%3Dx%3E%22%01%25%2B.html\"", "&#60;img src=x&#62;&#34;")
                .doesNotContain("<img", "\1");
        assertThat(site.get("/dav")).contains("href=\"/dav/docs/\"");
        assertThat(site.expect(200, "GET " + site.list("").get(1), "").headers().map())
                .containsEntry("content-type", List.of("text/html"))
                .containsEntry("content-security-policy", List.of("sandbox"))
                .containsEntry("x-content-type-options", List.of("nosniff"));
    }
}
