package io.waybill.ops.system;

import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.client.Fields;
import io.waybill.client.Waybill;
import io.waybill.eventlog.base.Lists;
import io.waybill.ops.process.LinkedSites;
import io.waybill.ops.process.NodePlayground;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;

/** Three sites with TLS between them, for the tests that leave them as they found them. */
public final class SharedSites {
    public static final List<String> NAMES = List.of("norway", "sweden", "usa");
    public static final NodePlayground PLAYGROUND = Shared.playground();
    public static final Path CREDENTIALS = PLAYGROUND.folder().resolve("credentials");
    public static final LinkedSites SITES = start();

    private SharedSites() {}

    public static Cli cli(String site) {
        return new Cli(SITES.node(site));
    }

    public static Waybill client(String site) {
        return Waybill.builder(SITES.node(site).url())
                .name("tester@" + site)
                .timeout(Duration.ofMinutes(2))
                .build();
    }

    public static Fields link(Cli at, String to) {
        return at.json("link list").stream()
                .filter(link -> link.text("site").equals(to))
                .findFirst()
                .orElseThrow();
    }

    /** Has each site allow the others the packages in a directory. */
    public static void shareDirectory(String dir) {
        NAMES.forEach(at -> Lists.minus(NAMES, List.of(at))
                .forEach(other -> cli(at).one("site allow %s write:pkg:%s/", other, dir)));
    }

    /** Repairs every line, and waits until all links are up. */
    public static void heal() {
        SITES.setDown(false);
        SITES.lines().forEach(line -> {
            line.setStalled(false);
            line.setLifetime(() -> Long.MAX_VALUE);
        });
        Shared.eventually(() ->
                NAMES.forEach(site -> assertThat(cli(site).json("link list")).allMatch(link -> link.flag("up"))));
    }

    private static LinkedSites start() {
        try {
            Path config = Files.writeString(
                    PLAYGROUND.folder().resolve("sites.conf"), "link.timeout-seconds = 6\npartitions = 2");
            LinkedSites sites = new LinkedSites(
                    PLAYGROUND,
                    NAMES,
                    site -> List.of("--credentials", CREDENTIALS.toString(), "--config", config.toString()));
            NAMES.forEach(site -> new Cli(sites.node(site)).one("link credentials %s --to %s", site, CREDENTIALS));
            return sites.start();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
