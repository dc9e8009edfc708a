package io.waybill.ops.process;

import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/** The command that starts another Waybill like this one. */
public final class Launcher {
    private Launcher() {}

    /** Goes through the launcher script if this process did, so that the child has the same JVM settings. */
    public static ProcessBuilder command(List<String> arguments) {
        String script = System.getProperty("waybill.launcher");
        List<String> command = new ArrayList<>(
                script != null
                        ? List.of(script)
                        : List.of(
                                Path.of(System.getProperty("java.home"), "bin", "java")
                                        .toString(),
                                "-Xmx512m",
                                "-XX:+UseSerialGC",
                                "-XX:TieredStopAtLevel=1",
                                "-cp",
                                System.getProperty("java.class.path"),
                                "io.waybill.ops.cli.Main"));
        command.addAll(arguments);
        return new ProcessBuilder(command);
    }
}
