package io.waybill.ops.system;

import io.waybill.ops.process.Launcher;
import io.waybill.ops.process.NodePlayground;
import java.io.File;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.platform.launcher.LauncherSession;
import org.junit.platform.launcher.LauncherSessionListener;

/**
 * Makes the processes that tests start use an archive of a node's classes, which saves a third of each start. The first fork to
 * begin makes the archive and a launcher script for it, and the other waits.
 */
public final class ArchivedLauncher implements LauncherSessionListener {

    private static final Path FOLDER = Path.of("target/launcher").toAbsolutePath();
    private static final Path SCRIPT = FOLDER.resolve("waybill");

    @Override
    public void launcherSessionOpened(LauncherSession session) {
        // An archive covers only jars. The one class folder that this leaves out is that of the tests.
        List<File> classPath = Stream.of(System.getProperty("java.class.path").split(File.pathSeparator, -1))
                .filter(entry -> !entry.isEmpty())
                .map(File::new)
                .filter(entry -> !entry.toPath().startsWith(FOLDER.getParent()))
                .toList();
        // Maven's own JVM opens a session too, to list the tests.
        if (!classPath.stream().allMatch(File::isFile)
                || classPath.stream().noneMatch(jar -> jar.getName().equals("waybill.jar"))) {
            return;
        }
        System.setProperty("waybill.launcher", SCRIPT.toString());
        try (FileChannel lock = FileChannel.open(
                Files.createDirectories(FOLDER).resolve("lock"), StandardOpenOption.CREATE, StandardOpenOption.WRITE)) {
            lock.lock();
            if (classPath.stream()
                    .anyMatch(jar -> jar.lastModified()
                            > FOLDER.resolve("node.jsa").toFile().lastModified())) {
                make(classPath.stream().map(File::toString).collect(Collectors.joining(File.pathSeparator)));
            }
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private static void make(String classPath) throws IOException {
        Path list = FOLDER.resolve("node.list");
        Path archive = FOLDER.resolve("node.jsa");
        writeScript("-XX:DumpLoadedClassList=" + list, classPath);
        try (NodePlayground playground = new NodePlayground()) {
            playground.node("node").withMqtt().start().stop();
        }
        Files.deleteIfExists(archive);
        Cli.tool(
                "%s -Xshare:dump -Xlog:disable -XX:SharedClassListFile=%s -XX:SharedArchiveFile=%s -cp %s",
                Launcher.jvm(), list, archive, classPath);
        writeScript("-XX:SharedArchiveFile=" + archive, classPath);
    }

    private static void writeScript(String sharing, String classPath) throws IOException {
        Files.writeString(SCRIPT, """
                #!/bin/sh
                exec '%s' '%s' -Xshare:auto -Xlog:disable -Xmx512m -XX:+UseSerialGC -XX:TieredStopAtLevel=1 \\
                    -Dwaybill.launcher="$0" -cp '%s' io.waybill.ops.cli.Main "$@"
                """.formatted(Launcher.jvm(), sharing, classPath));
        Files.setPosixFilePermissions(SCRIPT, PosixFilePermissions.fromString("rwxr-xr-x"));
    }
}
