package io.waybill.ops.lab.peers;

import io.waybill.ops.lab.measure.CommandRun;
import java.net.URI;
import java.nio.file.Path;

/** A program that does nothing, as the baseline for the start of a JVM with default settings. */
public final class EmptyProgram {
    private EmptyProgram() {}

    public static void main(String[] ignored) {}

    /** Builds the command that runs this program, with only its own jar on the class path. */
    public static ProcessBuilder command() {
        return CommandRun.program(
                Path.of(System.getProperty("java.home"), "bin", "java"),
                "-cp",
                Path.of(URI.create(EmptyProgram.class
                        .getProtectionDomain()
                        .getCodeSource()
                        .getLocation()
                        .toString())),
                EmptyProgram.class.getName());
    }
}
