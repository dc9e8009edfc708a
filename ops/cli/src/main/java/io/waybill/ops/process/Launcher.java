package io.waybill.ops.process;

import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;

/** Builds the commands that start Waybill, or one of its main classes, in a child process. */
public final class Launcher {
    private Launcher() {}

    /** Goes through the launcher script if this process did, so that the child has the same JVM settings. */
    public static ProcessBuilder command(List<String> arguments) {
        String script = System.getProperty("waybill.launcher");
        if (script == null) {
            return java("io.waybill.ops.cli.Main", arguments);
        }
        return new ProcessBuilder(
                Stream.concat(Stream.of(script), arguments.stream()).toList());
    }

    /** Runs one of Waybill's main classes in a small JVM. */
    public static ProcessBuilder java(String mainClass, List<String> arguments) {
        List<String> command = new ArrayList<>(List.of(
                jvm(),
                "-Xmx512m",
                "-XX:+UseSerialGC",
                "-XX:TieredStopAtLevel=1",
                "-cp",
                System.getProperty("java.class.path"),
                mainClass));
        command.addAll(arguments);
        return new ProcessBuilder(command);
    }

    public static String jvm() {
        return Path.of(System.getProperty("java.home"), "bin", "java").toString();
    }
}
