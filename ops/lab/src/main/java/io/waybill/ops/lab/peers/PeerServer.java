package io.waybill.ops.lab.peers;

import io.waybill.ops.lab.measure.BenchLoad;
import io.waybill.ops.lab.measure.CommandRun;
import io.waybill.ops.process.NodePlayground;
import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;

/** Runs a benchmark peer's server in a process of its own, on a loopback port. */
public final class PeerServer implements AutoCloseable {
    private final Process process;

    /** Returns once the port takes connections. The server's output goes to a file in {@code home}. */
    public PeerServer(NodePlayground playground, Path home, int port, ProcessBuilder command) throws IOException {
        Path log = home.resolve("output");
        process = playground.start(command.redirectErrorStream(true).redirectOutput(log.toFile()));
        BenchLoad.await(() -> !process.isAlive() || listens(port));
        if (!process.isAlive()) {
            throw new IOException(command.command().get(0) + " did not start: " + Files.readString(log));
        }
    }

    /** A JVM with the heap and the collector that a node has. */
    static ProcessBuilder java(Class<?> main, Object... arguments) {
        ProcessBuilder command = CommandRun.program(
                Path.of(System.getProperty("java.home"), "bin", "java"),
                "-Xms128m",
                "-Xmx512m",
                "-XX:+UseParallelGC",
                "-cp",
                System.getProperty("java.class.path"),
                main.getName());
        Stream.of(arguments).map(String::valueOf).forEach(command.command()::add);
        return command;
    }

    @Override
    public void close() {
        process.destroy();
        process.onExit().completeOnTimeout(process, 10, TimeUnit.SECONDS).join();
    }

    private static boolean listens(int port) {
        try (Socket probe = new Socket(InetAddress.getLoopbackAddress(), port)) {
            return probe.isConnected();
        } catch (IOException notYet) {
            return false;
        }
    }
}
