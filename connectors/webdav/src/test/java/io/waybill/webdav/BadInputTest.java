package io.waybill.webdav;

import static io.waybill.webdav.DavSite.LOCK;
import static io.waybill.webdav.DavSite.statusOn;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.fs.Modified;
import io.waybill.avro.fs.PropertiesPatched;
import java.io.IOException;
import java.net.Socket;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class BadInputTest {
    @AutoClose
    private final DavSite site = new DavSite();

    @Test
    void aPathThatNoFilesetCanHaveIsRefusedAndChangesNothing() throws IOException {
        for (String path :
                List.of("a%2Fb", "..%2Fx", "%00", "%ff", "%zz", "%", ".waybill", "x".repeat(256), "x/".repeat(2049))) {
            try (Socket socket = site.begin("PUT /dav/docs/" + path, "Content-Length: 0")) {
                assertThat(statusOn(socket)).as(path).isEqualTo(400);
            }
        }
        try (Socket socket = site.begin("GET /dav/docs/" + "x".repeat(17_000))) {
            assertThat(statusOn(socket)).isEqualTo(414);
        }
        try (Socket socket = site.begin("GET /dav/docs/", "If: " + "x".repeat(66_000))) {
            assertThat(statusOn(socket)).isEqualTo(431);
        }
        assertThat(site.expect(404, "PUT /dav/none/a", "x").body()).contains("NoSuchFileset");
        site.expect(403, "MKCOL /dav/", "");
        site.expect(404, "GET /dav-at/", "");
        assertThat(site.events(Modified.class)).isEmpty();
    }

    @Test
    void aBadHeaderIsNamed() {
        site.expect(201, "MKCOL a", "");
        Map.of("Depth", "2", "Overwrite", "yes", "If", "(<open", "If-Match", "\"a\",".repeat(65))
                .forEach((name, value) -> assertThat(
                                site.expect(400, "COPY a", "", "Destination", "/dav/docs/b", name, value)
                                        .body())
                        .contains(name));
        site.expect(400, "COPY a", "");
        site.expect(400, "COPY a", "", "Destination", "b");
        site.expect(400, "COPY a", "", "Destination", "/dav/docs/../other/b");
        site.expect(502, "COPY a", "", "Destination", "/dav/other/b");
        site.expect(502, "COPY a", "", "Destination", "http://elsewhere.invalid/dav/docs/b");
        site.expect(400, "DELETE a", "", "Depth", "0");
        site.expect(400, "PUT b", "x", "Content-Range", "bytes 5-5/6");
        site.expect(400, "PUT b", "x", "X-OC-Mtime", "soon");
        site.expect(400, "UNLOCK a", "");
        site.expect(405, "POST a", "");
        assertThat(site.expect(403, "PROPFIND a", "").body()).contains("<D:propfind-finite-depth/>");
        assertThat(site.list("")).containsExactly("/dav/docs/", "/dav/docs/a/");
    }

    @Test
    void xmlIsReadWithoutEntitiesAndWithinLimits(@TempDir Path folder) throws IOException {
        URI own =
                Files.writeString(folder.resolve("private"), "not for callers").toUri();
        for (String body : List.of(
                "<!DOCTYPE d [<!ENTITY e SYSTEM '" + own + "'>]>" + set("<p>&e;</p>"),
                "<!DOCTYPE d [<!ENTITY a 'aa'><!ENTITY e '&a;&a;'>]>" + set("<p>&e;</p>"),
                "<?xml version='1.1'?>" + set("<p>&#1;</p>"),
                "<?xml version='1.0' encoding='none'?>" + set("<p/>"),
                set("<p>".repeat(5000) + "</p>".repeat(5000)),
                set("<p/>".repeat(257)),
                set(""),
                LOCK)) {
            assertThat(site.expect(400, "PROPPATCH ", body).body()).contains("BadXml");
        }
        site.expect(507, "LOCK a", LOCK.replace(">me<", ">" + "m".repeat(1024) + "<"));
        assertThat(site.expect(207, "PROPPATCH ", set("<p>" + "x".repeat(40_000) + "</p>"))
                        .body())
                .contains("507");
        assertThat(site.expect(207, "PROPPATCH ", set("<p/><D:getetag/>")).body())
                .contains("403 Forbidden", "424 Failed");
        assertThat(site.events(PropertiesPatched.class)).isEmpty();
    }

    @ParameterizedTest
    @CsvSource({
        "PROPFIND /dav/docs/, 413",
        "PUT /dav/docs/no/folder, 409",
        "PUT /dav-at/2030-01-01T00:00:00Z/docs/a, 403"
    })
    void aBodyThatDoesNotEndIsAnsweredWithoutItsEnd(String request, int status) throws IOException {
        try (Socket socket = site.begin(request, "Depth: 0", "Transfer-Encoding: chunked")) {
            socket.getOutputStream().write(("7fffffff\r\n" + " ".repeat(70_000)).getBytes(UTF_8));
            assertThat(statusOn(socket)).isEqualTo(status);
        }
    }

    @Test
    void aReaderThatTakesNothingHoldsNoThread() throws IOException {
        site.expect(201, "PUT big", "x".repeat(24 << 20));
        try (Socket socket = site.begin("GET /dav/docs/big")) {
            assertThat(statusOn(socket)).isEqualTo(200);
            assertThat(site.list("")).hasSize(2);
        }
    }

    @Test
    void aDownloadGivesItsPlaceBack() {
        site.expect(201, "PUT big", "x".repeat(530_000));
        for (int count = 0; count <= ResponseStreamer.MAX_AT_ONCE; count++) {
            assertThat(site.get("big")).hasSize(530_000);
        }
    }

    private static String set(String properties) {
        return "<D:propertyupdate xmlns:D='DAV:'><D:set><D:prop>" + properties + "</D:prop></D:set></D:propertyupdate>";
    }
}
