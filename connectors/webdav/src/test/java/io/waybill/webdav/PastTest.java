package io.waybill.webdav;

import static java.util.stream.Collectors.joining;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.fs.DeletePath;
import io.waybill.avro.fs.ForgetHistory;
import io.waybill.avro.fs.SaveFile;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.fs.rules.dav.Preconditions;
import java.time.Duration;
import java.time.Instant;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;

class PastTest {
    @AutoClose
    private final DavSite site = new DavSite();

    @Test
    void everyMomentIsAsItWasWhateverHasHappenedSince() {
        Random random = new Random(5);
        Map<Instant, Map<String, String>> moments = new LinkedHashMap<>();
        for (int step = 0; step < 120; step++) {
            switch (random.nextInt(7)) {
                case 0, 1 -> site.send("PUT " + path(random), "version " + step);
                case 2, 3 -> site.send("MKCOL " + path(random), "");
                case 4 -> site.send("DELETE " + path(random), "");
                default ->
                    site.send(
                            (random.nextBoolean() ? "MOVE " : "COPY ") + path(random),
                            "",
                            "Destination",
                            site.url(path(random)));
            }
            if (step % 10 == 9) {
                moments.put(site.pass(Duration.ofMinutes(1)), tree("/dav/docs/", ""));
            }
        }

        assertThat(Set.copyOf(moments.values())).hasSizeGreaterThan(8);
        moments.forEach((time, tree) ->
                assertThat(tree("/dav-at/" + time + "/docs/", "")).isEqualTo(tree));
    }

    @Test
    void aLargeFolderIsListedWholeBehindALongLog() {
        site.expect(201, "MKCOL big", "");
        site.report(saves(0, 1200));
        List<String> then = site.list("big");
        site.pass(Duration.ofMinutes(1));
        site.report(IntStream.range(0, 400)
                .mapToObj(at -> new DeletePath("big/" + 3 * at, Preconditions.none(), ""))
                .toList());
        site.report(saves(1200, 3500));
        site.expect(204, "DELETE big/1199", "");

        assertThat(site.list("/dav-at/20300101T000000Z/docs/big").stream()
                        .map(href -> href.replace("dav-at/20300101T000000Z", "dav"))
                        .toList())
                .hasSize(1201)
                .isEqualTo(then);
    }

    @Test
    void thePastIsReadOnlyAndEndsWhereTheHistoryDoes() {
        site.expect(201, "PUT a", "first");
        String first = "/dav-at/" + site.pass(Duration.ofHours(1)) + "/docs/";
        site.expect(204, "PUT a", "second");
        Instant second = site.pass(Duration.ofHours(1));

        for (String method : List.of("PUT", "DELETE", "MKCOL", "MOVE", "COPY", "LOCK", "UNLOCK", "PROPPATCH")) {
            site.expect(403, method + " " + first + "a", "", "Destination", site.url("b"));
        }
        site.expect(502, "COPY a", "", "Destination", first + "b");
        assertThat(site.get(first + "a")).isEqualTo("first");
        site.expect(400, "GET /dav-at/yesterday/docs/a", "");
        site.expect(404, "GET /dav-at/2029-01-01T00:00:00Z/docs/", "");

        site.call(new ForgetHistory(second));
        assertThat(site.expect(404, "GET " + first + "a", "").body()).contains("HistoryForgotten");
        assertThat(site.get("/dav-at/" + second + "/docs/a")).isEqualTo("second");
    }

    private Map<String, String> tree(String top, String folder) {
        Map<String, String> found = new TreeMap<>();
        site.list(top + folder).stream()
                .skip(1)
                .map(href -> href.substring(top.length()))
                .forEach(path -> {
                    found.put(path, path.endsWith("/") ? "" : site.get(top + path));
                    found.putAll(path.endsWith("/") ? tree(top, path) : Map.of());
                });
        return found;
    }

    private static List<SaveFile> saves(int from, int to) {
        return IntStream.range(from, to)
                .mapToObj(at -> new SaveFile(
                        "big/" + at, Blobs.empty(), null, "n" + at, Preconditions.none(), null, false, null))
                .toList();
    }

    private static String path(Random random) {
        return random.ints(random.nextInt(1, 3), 0, 3).mapToObj(String::valueOf).collect(joining("/"));
    }
}
