package io.waybill.ops.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.sun.net.httpserver.HttpServer;
import io.waybill.eventlog.trees.FileOperations;
import io.waybill.ops.cli.archive.ClassArchive;
import io.waybill.ops.cli.archive.LoadedClasses;
import io.waybill.ops.cli.session.CliConsole;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.io.PrintStream;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.Map;
import java.util.stream.Stream;

/**
 * Goes through the common commands against a stand-in on loopback. The launcher runs it once, and it then archives
 * the classes that it has loaded, so that real commands start faster.
 */
public final class ClassListRun {
    private static final byte[] ANSWER =
            "{\"type\":\"Heartbeat\",\"answers\":[{\"seq\":1}],\"spools\":[],\"status\":\"DONE\"}\n".getBytes(UTF_8);

    private ClassListRun() {}

    /** Takes the folder of archives, and the file in which this JVM lists its classes. */
    public static void main(String[] arguments) throws IOException {
        try (InputStream list = Files.newInputStream(Path.of(arguments[1]), StandardOpenOption.DELETE_ON_CLOSE)) {
            // Every real command begins with these two calls.
            LoadedClasses.openAndUnlinkList();
            CliConsole.ofProcess();
            rehearse();
            ClassArchive.make(Path.of(arguments[0]), ClassArchive.COMMANDS, list.readAllBytes());
        }
    }

    private static void rehearse() throws IOException {
        HttpServer standIn = HttpServer.create(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0), 0);
        standIn.createContext("/", exchange -> {
            try (exchange) {
                exchange.getRequestBody().readAllBytes();
                exchange.sendResponseHeaders(200, 0);
                exchange.getResponseBody().write(ANSWER);
            }
        });
        standIn.start();
        PrintStream nowhere = new PrintStream(OutputStream.nullOutputStream(), false, UTF_8);
        CliConsole console = new CliConsole(
                InputStream.nullInputStream(),
                nowhere,
                nowhere,
                Map.of(
                        "WAYBILL_SERVER",
                        "http://127.0.0.1:" + standIn.getAddress().getPort()));
        Stream.of(
                        "--version",
                        "--help",
                        "status",
                        "spool put a b",
                        "spool put a b --key 1=2 --expires 1h --json",
                        "spool replay a --seq 1..",
                        "spool show a",
                        "spool list",
                        "spool pointer a --replay 1",
                        "audit log spool")
                .forEach(command -> Main.run(console, command.split(" ", -1)));
        // The stand-in cannot carry these through, but they get as far as reading and packing a file.
        Path work = Files.createTempDirectory("waybill-rehearsal");
        try {
            Path folder = Files.createDirectory(work.resolve("folder"));
            Files.write(folder.resolve("file"), ANSWER);
            Main.run(console, "pkg", "ship", "a/b", "--key", "k", "--from", folder.toString());
            Main.run(console, "fs", "sync", "a", folder.toString(), "--once");
        } finally {
            FileOperations.delete(work);
            standIn.stop(0);
        }
    }
}
