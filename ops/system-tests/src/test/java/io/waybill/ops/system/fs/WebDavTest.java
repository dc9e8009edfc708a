package io.waybill.ops.system.fs;

import static io.waybill.ops.system.Shared.CLI;
import static io.waybill.ops.system.Shared.NODE;
import static io.waybill.ops.system.Shared.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.ops.system.Browser;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.Comparator;
import java.util.List;
import java.util.regex.Pattern;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The WebDAV server on a real node, with outside tools. */
@Tag("interop")
class WebDavTest {
    private static final Pattern SUMMARY =
            Pattern.compile("summary for `(\\w+)': of (\\d+) tests run: \\2 passed, 0 failed");

    private Workplace place;
    private String url;

    @BeforeEach
    void create(@TempDir Path folder) {
        place = new Workplace(folder);
        url = NODE.url() + "/dav/" + place.fileset + "/";
    }

    @AfterEach
    void stop() {
        place.close();
    }

    @Test
    void litmusPassesAllItsSuitesWithNoWarningAndARebuildAgrees() throws IOException {
        String said = shell("litmus -k $dav");

        assertThat(SUMMARY.matcher(said).results().map(suite -> suite.group(1)))
                .as(said)
                .containsExactly("basic", "copymove", "props", "locks", "http");
        assertThat(said).doesNotContain("WARNING", "SKIPPED");
        assertThat(shell("curl -sSf -X POST " + NODE.url() + "/v1/audit/fs/verify"))
                .contains("\"differences\":0");
    }

    @Test
    void rcloneCopiesATreeUpWithItsTimesChangesItAndFetchesItsPast() throws IOException {
        String rclone =
                "rclone() { command rclone --config /dev/null --webdav-vendor owncloud --webdav-url %s \"$@\"; }\n";
        shell(rclone.formatted(url) + """
                mkdir -p 'own/a b/empty'; head -c 20000000 /dev/urandom > own/large; echo text > 'own/a b/å #1?%&.txt'
                touch -d @981173106 own/large
                rclone copy --create-empty-src-dirs own :webdav:
                rclone check --download own :webdav:
                """);
        String then = CLI.json("fs log %s", place.fileset).stream()
                .map(record -> Instant.parse(record.text("time")))
                .max(Comparator.naturalOrder())
                .orElseThrow()
                .toString();
        shell(rclone.formatted(url) + "rclone moveto :webdav:large :webdav:moved; rclone purge ':webdav:a b'");

        assertThat(shell(rclone.formatted(url) + "rclone lsf -R :webdav:")).isEqualTo("moved\n");
        assertThat(shell(rclone.formatted(url.replace("/dav/", "/dav-at/" + then + "/"))
                        + "rclone copy --create-empty-src-dirs :webdav: past; diff -r own past; stat -c %Y past/large"))
                .isEqualTo("981173106\n");
    }

    @Test
    void rcloneComparesByChecksumAndKeepsAFileThatItRespells() throws IOException {
        place.shell("mkdir own; echo 100 > own/ledger");
        place.sync("own");
        assertThat(shell("""
        rclone() { command rclone --config /dev/null --retries 1 --webdav-vendor owncloud --webdav-url $dav "$@"; }
        echo 900 > own/ledger
        rclone sync --checksum --exclude '.waybill/**' own :webdav:
        rclone cat :webdav:ledger
        nfd=$(printf 'e\\314\\201'); nfc=$(printf '\\303\\251')
        rclone copyto own/ledger ":webdav:$nfd/$nfd"
        rclone moveto ":webdav:$nfd/$nfd" ":webdav:$nfd/$nfc" || :
        rclone move ":webdav:$nfc" ":webdav:$nfd" || :
        rclone cat ":webdav:$nfc"
        """)).isEqualTo("900\n900\n");
    }

    @Test
    void cadaverPutsLocksDescribesAndGets() throws IOException {
        String said = shell("""
                echo hello > sent
                printf '%s\\n' 'mkcol box' 'put sent box/a' 'lock box/a' 'put sent box/a' 'propset box/a colour red' \\
                    'unlock box/a' 'copy box/a b' 'propget b colour' 'move b c' 'rmcol box' 'ls' 'get c received' quit | HOME=$PWD cadaver $dav
                """);

        assertThat(said).contains("Value of colour is: red").doesNotContain("failed");
        assertThat(place.path("received")).hasContent("hello");
    }

    @Test
    void editsPassBothWaysAndALockHoldersSaveOverASyncedEditIsKeptBesideIt() throws IOException {
        place.agent("anna");
        Path plan = place.path("anna/plan.txt");
        shell("echo door | curl -sSfT - ${dav}plan.txt");
        eventually(() -> assertThat(plan).hasContent("door"));

        String token = shell("""
                curl -sSf -X LOCK -D - -o /dev/null ${dav}plan.txt \\
                    -d '<lockinfo xmlns="DAV:"><lockscope><exclusive/></lockscope><locktype><write/></locktype></lockinfo>' | grep -o '<opaque.*>'
                """).strip();
        Files.writeString(plan, "folder");
        eventually(() -> assertThat(shell("curl -sS ${dav}plan.txt")).isEqualTo("folder"));
        shell("echo holder | curl -sSfT - -H 'If: (" + token + ")' ${dav}plan.txt");

        String copy = CLI.one("fs conflicts %s", place.fileset).text("other");
        eventually(() -> assertThat(plan.resolveSibling(copy)).hasContent("holder"));
        assertThat(plan).hasContent("folder");
    }

    @Test
    void anUploadedPageOrPictureCannotCallTheApi() throws IOException {
        String script =
                "<script>document.documentElement.id = 'ran'; fetch('/v1/filesets/%s/remove', {method: 'POST', body: '{\"force\":true}'})</script>"
                        .formatted(place.fileset);
        Files.writeString(place.path("page.html"), "<html><body>a page" + script);
        Files.writeString(place.path("picture.svg"), "<svg xmlns='http://www.w3.org/2000/svg'>" + script + "</svg>");
        shell("curl -sSf -T '{page.html,picture.svg}' $dav");

        try (Browser browser = new Browser()) {
            for (String file : List.of("page.html", "picture.svg")) {
                browser.visit(url).click(file);
                eventually(() -> assertThat(browser.evaluate("location.href + ' ' + document.readyState"))
                        .isEqualTo(url + file + " complete"));

                assertThat(browser.evaluate("document.querySelectorAll('script').length"))
                        .isEqualTo(1L);
                assertThat(browser.evaluate("document.documentElement.id")).isEqualTo("");
                assertThat(browser.evaluate("fetch('/v1/status').then(answer => 'answered', failure => 'refused')"))
                        .isEqualTo("refused");
            }
        }
        assertThat(CLI.one("fs show %s", place.fileset).number("files")).isEqualTo(2);
    }

    /** There, {@code $dav} is the fileset's URL. */
    private String shell(String script) throws IOException {
        return place.shell("export no_proxy=127.0.0.1; dav=" + url + "\n" + script);
    }
}
