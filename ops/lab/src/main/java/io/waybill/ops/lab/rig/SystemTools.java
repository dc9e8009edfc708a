package io.waybill.ops.lab.rig;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;
import java.util.stream.Stream;

/** Finds and runs the system's own programs. */
public final class SystemTools {
    private SystemTools() {}

    /** Looks on the PATH, and where the administrator's tools are kept. */
    public static Optional<Path> find(String name) {
        return Stream.concat(
                        Stream.of(System.getenv().getOrDefault("PATH", "").split(File.pathSeparator, -1)),
                        Stream.of("/usr/sbin", "/sbin"))
                .filter(folder -> !folder.isEmpty())
                .map(folder -> Path.of(folder, name))
                .filter(Files::isExecutable)
                .findFirst();
    }

    /** Runs a program and returns its output, or throws with that output if it fails. */
    public static String run(String name, String... arguments) throws IOException {
        Path tool = find(name).orElseThrow(() -> new IOException(name + " is not installed"));
        Process process = new ProcessBuilder(Stream.concat(Stream.of(tool.toString()), Stream.of(arguments))
                        .toList())
                .redirectErrorStream(true)
                .start();
        String said = new String(process.getInputStream().readAllBytes(), UTF_8).strip();
        if (process.onExit().join().exitValue() != 0) {
            throw new IOException("%s %s failed: %s".formatted(name, String.join(" ", arguments), said));
        }
        return said;
    }
}
