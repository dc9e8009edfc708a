package io.waybill.ops.cli.archive;

import com.sun.management.OperatingSystemMXBean;
import io.waybill.eventlog.base.Threads;
import io.waybill.ops.process.Launcher;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.lang.management.ManagementFactory;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.slf4j.LoggerFactory;

/** Turns the JVM's list of a node's loaded classes into an archive. The JVM writes the list if the launcher found no archive. */
public final class LoadedClasses {
    /** Making the archive takes about 500 MiB, for which a small machine might kill the node. */
    private static final long LEAST_MEMORY = 1536L << 20;

    private static @Nullable InputStream list;

    private LoadedClasses() {}

    /** Opens the list and takes its name away, so that nothing is left of it however the process ends. */
    public static void openAndUnlinkList() {
        String name = System.getProperty("waybill.list", "");
        if (!name.isEmpty()) {
            try {
                list = Files.newInputStream(Path.of(name), StandardOpenOption.DELETE_ON_CLOSE);
            } catch (IOException unwritten) {
                // This JVM keeps no such list.
            }
        }
    }

    /** Hands the list to a process of the lowest priority, which makes the archive even if the node stops first. */
    public static void archiveInBackground() {
        InputStream opened = list;
        if (opened != null) {
            Threads.named("archive").newThread(() -> startArchiver(opened)).start();
        }
    }

    private static void startArchiver(InputStream opened) {
        try (opened) {
            if (ManagementFactory.getPlatformMXBean(OperatingSystemMXBean.class).getTotalMemorySize() < LEAST_MEMORY) {
                return;
            }
            ProcessBuilder maker = Launcher.java(
                    ClassArchive.class.getName(),
                    List.of(ClassArchive.folder().orElseThrow().toString()));
            maker.command().addAll(0, List.of("nice", "-n", "19"));
            try (OutputStream input = maker.redirectErrorStream(true)
                    .redirectOutput(ProcessBuilder.Redirect.DISCARD)
                    .start()
                    .getOutputStream()) {
                opened.transferTo(input);
            }
        } catch (IOException e) {
            LoggerFactory.getLogger(LoadedClasses.class)
                    .info("The next start has no archive of classes: {}", e.toString());
        }
    }
}
