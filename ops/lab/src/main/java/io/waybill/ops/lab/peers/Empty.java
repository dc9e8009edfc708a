package io.waybill.ops.lab.peers;

import io.waybill.ops.lab.measure.CommandRun;
import java.net.URI;
import java.nio.file.Path;

/** A program that does nothing, on a JVM as it comes. */
public final class Empty {
    private Empty() {}

    public static void main(String[] ignored) {}

    /** Only its own jar is on the class path. */
    public static ProcessBuilder command() {
        return CommandRun.program(
                Path.of(System.getProperty("java.home"), "bin", "java"),
                "-cp",
                Path.of(URI.create(Empty.class
                        .getProtectionDomain()
                        .getCodeSource()
                        .getLocation()
                        .toString())),
                Empty.class.getName());
    }
}
