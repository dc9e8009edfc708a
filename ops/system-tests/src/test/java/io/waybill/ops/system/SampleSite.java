package io.waybill.ops.system;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.client.Fields;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/** A little of every service, made and checked through the command line. The stored backup holds just this. */
public final class SampleSite {
    public static final List<String> SERVICES = List.of("spool", "pkg", "imip", "cluster", "fs", "site");

    private SampleSite() {}

    /** Compresses to almost nothing, and has no two chunks alike. From 5 MB on, its blob needs lists. */
    public static byte[] sparse(int size, int seed) {
        ByteBuffer bytes = ByteBuffer.allocate(size);
        for (int at = 0; at + Long.BYTES < size; at += 50_000) {
            bytes.putInt(at, seed).putInt(at + Integer.BYTES, at);
        }
        return bytes.array();
    }

    /** The first half of its history is pruned, so that it has both baselines and events. */
    public static void fill(Cli cli, Path work) throws IOException {
        Path tree = Files.createDirectories(work.resolve("tree"));
        Path synced = Files.createDirectories(work.resolve("synced"));
        Files.write(tree.resolve("large"), sparse(5_000_000, 1));
        Files.write(synced.resolve("chunked"), sparse(70_000, 2));
        cli.json("spool put orders first");
        cli.json("spool put orders --file %s", Files.write(work.resolve("body"), sparse(300_000, 3)));
        cli.json("pkg mkdir tools");
        cli.json("pkg create tools/cc --key anna");
        cli.json("pkg ship tools/cc --key anna --from %s", tree);
        cli.json("pkg lock tools/cc --key anna --ttl 30000d");
        cli.json("cluster create ring a b");
        cli.json("imip clean early");
        cli.json("fs create notes");
        cli.json("fs sync notes %s --once", synced);

        assertThat(cli.one("prune --before now --grace 0s").number("events")).isGreaterThan(10);

        cli.json("spool put orders last");
        Files.write(tree.resolve("large"), sparse(5_000_000, 4));
        cli.json("pkg ship tools/cc --key anna --from %s", tree);
        cli.json("cluster add ring c");
        cli.json("imip clean late");
        Trees.write(synced, "later", "after the prune");
        cli.json("fs sync notes %s --once", synced);
    }

    public static void check(Cli cli, Path parent) throws IOException {
        Path work = Files.createTempDirectory(parent, "check");
        assertThat(cli.json("spool replay orders"))
                .extracting(line -> line.bytes("body"))
                .containsExactly("first".getBytes(UTF_8), sparse(300_000, 3), "last".getBytes(UTF_8));
        assertThat(cli.one("pkg show tools/cc").object("owner").text("key")).isEqualTo("anna");
        cli.json("pkg get tools/cc --no-lock --version 2 --to %s", work.resolve("old"));
        cli.json("pkg get tools/cc --no-lock --to %s", work.resolve("new"));
        assertThat(work.resolve("old/large")).hasBinaryContent(sparse(5_000_000, 1));
        assertThat(work.resolve("new/large")).hasBinaryContent(sparse(5_000_000, 4));
        assertThat(cli.one("cluster show ring").list("configured", String.class))
                .containsExactly("a", "b", "c");
        assertThat(cli.one("audit state imip hubs --at now").list("hubs", Fields.class))
                .isNotEmpty();
        cli.json("fs sync notes %s --once", work.resolve("notes"));
        assertThat(work.resolve("notes/chunked")).hasBinaryContent(sparse(70_000, 2));
        assertThat(work.resolve("notes/later")).hasContent("after the prune");
        assertThat(cli.json("audit verify"))
                .allMatch(service ->
                        service.number("rows") > 0 || service.text("service").equals("site"))
                .extracting(service -> service.text("service"))
                .containsExactlyInAnyOrderElementsOf(SERVICES);
    }
}
