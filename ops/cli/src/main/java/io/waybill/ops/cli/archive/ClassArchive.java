package io.waybill.ops.cli.archive;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.WRITE;

import io.waybill.eventlog.trees.FileOperations;
import io.waybill.ops.process.Launcher;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.List;
import java.util.Optional;

/** Makes a class data sharing archive in the launcher's folder, from a list of the classes that a JVM has loaded. */
public final class ClassArchive {
    public static final String COMMANDS = "cli";
    static final String NODE = "node";

    private ClassArchive() {}

    /** Makes the nodes' archive in the folder given, from the list on stdin. */
    public static void main(String[] arguments) throws IOException {
        make(Path.of(arguments[0]), NODE, System.in.readAllBytes());
    }

    /** Returns the nodes' archive, if it exists and this process was started by the launcher. */
    public static Optional<Path> ofNodes() {
        return folder().map(folder -> folder.resolve(NODE + ".jsa")).filter(Files::exists);
    }

    /** Returns the folder of archives, or empty unless this process was started by the launcher. */
    public static Optional<Path> folder() {
        return Optional.ofNullable(System.getProperty("waybill.classes")).map(Path::of);
    }

    /** Returns once the archive exists, whoever made it. A JVM may still be writing the list, so a partial line is dropped. */
    public static void make(Path folder, String name, byte[] classes) throws IOException {
        Path archive = folder.resolve(name + ".jsa");
        Path fresh = folder.resolve(name + "." + ProcessHandle.current().pid());
        Path list = folder.resolve(name + ".list");
        try (FileChannel turn = FileChannel.open(folder.resolve(name + ".lock"), CREATE, WRITE)) {
            turn.lock();
            if (Files.exists(archive)) {
                return;
            }
            for (Path left : FileOperations.children(folder)) {
                if (left.getFileName().toString().matches(name + "\\.\\d+")) {
                    Files.delete(left);
                }
            }
            String lines = new String(classes, ISO_8859_1);
            Files.writeString(list, lines.substring(0, lines.lastIndexOf('\n') + 1), ISO_8859_1);
            dump(list, fresh, folder.resolve(name + ".log"));
            // A JVM trusts an archive, and would crash on one that a power cut has left half written.
            FileOperations.flush(List.of(fresh));
            Files.move(fresh, archive, StandardCopyOption.ATOMIC_MOVE);
        } finally {
            Files.deleteIfExists(fresh);
        }
    }

    private static void dump(Path list, Path archive, Path log) throws IOException {
        Process jvm = new ProcessBuilder(
                        Launcher.jvm(),
                        "-Xshare:dump",
                        "-XX:+UseG1GC",
                        "-Xmx128m",
                        "-XX:SharedClassListFile=" + list,
                        "-XX:SharedArchiveFile=" + archive,
                        "-cp",
                        list.resolveSibling("").resolveSibling("waybill.jar").toString())
                .redirectErrorStream(true)
                .redirectOutput(log.toFile())
                .start();
        if (jvm.onExit().join().exitValue() != 0 || !Files.exists(archive)) {
            throw new IOException("this JVM wrote no archive, and Waybill runs without one; see " + log);
        }
    }
}
