package io.waybill.ops.system.tools;

import static io.waybill.ops.system.Shared.CLI;
import static io.waybill.ops.system.Shared.NODE;
import static io.waybill.ops.system.Shared.freshName;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.eventlog.trees.FileOperations;
import io.waybill.ops.system.Cli;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Maven has installed the clients in a repository of their own, and built {@code src/test/outside/shop} against it. */
@Tag("interop")
class OutsideProjectIT {
    private static final Path SHOP = Path.of("target/outside/shop/target");

    @Test
    void itUsesEveryClientWithoutKafka() throws IOException {
        assertThat(FileOperations.children(SHOP.resolve("dependency")))
                .isNotEmpty()
                .noneMatch(jar -> jar.getFileName()
                        .toString()
                        .matches(".*(kafka|rocksdb|vertx|waybill-(engine|.*-streams|imip-router|membership)).*"));
        String name = freshName();
        CLI.json("cluster create %s till", name);
        Cli.Result result = Cli.finish(new ProcessBuilder(Cli.words(
                        "%s -cp %s example.Shop %s %s %s",
                        Path.of(System.getProperty("java.home"), "bin", "java"),
                        SHOP.resolve("classes") + ":" + SHOP.resolve("dependency/*"),
                        NODE.url(),
                        name,
                        SHOP.resolve("classes")))
                .start());
        assertThat(result.out())
                .as(result.err())
                .containsSubsequence("spooled 1", "shipped 2", "the hub said", "members [till]");
    }

    @ParameterizedTest
    @ValueSource(strings = {"client", "ece", "imip", "replica"})
    void aClientComesWithSourcesAndJavadoc(String client) throws IOException {
        try (Stream<Path> files = Files.list(Path.of("../../connectors", client, "target"))) {
            assertThat(files.map(Path::toString))
                    .anyMatch(file -> file.endsWith("-sources.jar"))
                    .anyMatch(file -> file.endsWith("-javadoc.jar"));
        }
    }
}
