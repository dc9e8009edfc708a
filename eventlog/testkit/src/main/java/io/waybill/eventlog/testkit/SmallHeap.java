package io.waybill.eventlog.testkit;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.file.Path;
import java.util.List;

/** Shows that work needs little memory, by doing it in a JVM that has 48 MiB. */
public final class SmallHeap {
    private SmallHeap() {}

    /** Runs the class's main method on the folder, and returns all that it prints. */
    public static String run(Class<?> main, Path folder) throws IOException {
        return run(main, folder.toString());
    }

    static String run(Class<?> main, String... arguments) throws IOException {
        ProcessBuilder command = new ProcessBuilder(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                "-Xmx48m",
                "-XX:+UseSerialGC",
                "-Dslf4j.internal.verbosity=ERROR",
                "-Dorg.apache.avro.SERIALIZABLE_PACKAGES=io.waybill.avro",
                "-cp",
                System.getProperty("java.class.path"),
                main.getName());
        command.command().addAll(List.of(arguments));
        Process child = command.redirectErrorStream(true).start();
        try {
            return new String(child.getInputStream().readAllBytes(), UTF_8).strip();
        } finally {
            child.destroyForcibly();
        }
    }
}
