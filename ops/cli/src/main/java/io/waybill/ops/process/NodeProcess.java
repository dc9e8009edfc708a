package io.waybill.ops.process;

import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.URI;
import java.nio.file.Path;
import java.util.Collection;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.ThreadLocalRandom;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** A node in a child process, on loopback ports that were free. It can be killed, and started again on its data. */
public final class NodeProcess implements AutoCloseable {
    private static final int PORTS = 8;

    /** A block of ports may be unbound for a moment, so the port after it stays bound as a claim that other processes see. */
    private static final List<ServerSocket> CLAIMS = new CopyOnWriteArrayList<>();

    private final Path data;
    private final int port;
    private final List<String> options;
    private final ChildProcess process = new ChildProcess(() -> Launcher.command(arguments()));

    /** Does not start the node. The options are added to those of {@code up}. */
    public NodeProcess(Path data, int port, String... options) {
        this.data = data;
        this.port = port;
        this.options = new CopyOnWriteArrayList<>(options);
    }

    /** Claims a block of free ports below the kernel's ephemeral range, and returns the first. */
    public static int freePorts() {
        for (int tries = 0; tries < 1000; tries++) {
            int first = 10 * ThreadLocalRandom.current().nextInt(1500, 3200);
            if (IntStream.range(first, first + PORTS).allMatch(NodeProcess::isFree) && claim(first + PORTS)) {
                return first;
            }
        }
        throw new IllegalStateException("there are no free ports on loopback");
    }

    private static boolean claim(int port) {
        try {
            return CLAIMS.add(new ServerSocket(port, 1, InetAddress.getLoopbackAddress()));
        } catch (IOException taken) {
            return false;
        }
    }

    public static boolean isFree(int port) {
        try (ServerSocket probe = new ServerSocket(port, 1, InetAddress.getLoopbackAddress())) {
            return probe.isBound();
        } catch (IOException taken) {
            return false;
        }
    }

    public List<String> arguments() {
        return Stream.concat(
                        Stream.of("up", "--data", data.toString(), "--port", String.valueOf(port)), options.stream())
                .toList();
    }

    /** Sets a variable that the launcher script reads. */
    public NodeProcess with(String variable, String value) {
        process.with(variable, value);
        return this;
    }

    public NodeProcess withMqtt() {
        options.addAll(List.of("--mqtt", String.valueOf(mqtt().getPort())));
        return this;
    }

    public NodeProcess start() throws IOException {
        process.start();
        return this;
    }

    public static void startAll(Collection<NodeProcess> nodes) {
        ChildProcess.startAll(nodes.stream().map(NodeProcess::process).toList());
    }

    public ChildProcess process() {
        return process;
    }

    public URI url() {
        return URI.create("http://127.0.0.1:" + port);
    }

    public String kafka() {
        return "127.0.0.1:" + (port + 1);
    }

    public int linkPort() {
        return port + 3;
    }

    public InetSocketAddress hub() {
        return new InetSocketAddress(InetAddress.getLoopbackAddress(), port + 4);
    }

    public InetSocketAddress ece() {
        return new InetSocketAddress(InetAddress.getLoopbackAddress(), port + 5);
    }

    public InetSocketAddress folders() {
        return new InetSocketAddress(InetAddress.getLoopbackAddress(), port + 6);
    }

    public InetSocketAddress mqtt() {
        return new InetSocketAddress(InetAddress.getLoopbackAddress(), port + 7);
    }

    public Path data() {
        return data;
    }

    public ProcessHandle handle() {
        return process.handle();
    }

    /** Sends SIGTERM, and returns the exit code. */
    public int stop() {
        return process.stop();
    }

    /** Sends SIGKILL, and waits until the process has gone. */
    public void kill() {
        process.kill();
    }

    @Override
    public void close() {
        kill();
    }
}
