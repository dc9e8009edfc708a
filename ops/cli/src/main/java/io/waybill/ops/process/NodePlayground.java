package io.waybill.ops.process;

import io.waybill.eventlog.trees.FileOperations;
import java.io.Closeable;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;

/** A temporary folder with throw-away nodes in it. Closing it kills them and deletes it. */
public final class NodePlayground implements AutoCloseable {
    private final Path folder;
    private final List<NodeProcess> nodes = new CopyOnWriteArrayList<>();
    private final List<Process> others = new CopyOnWriteArrayList<>();
    private final List<Closeable> parts = new ArrayList<>();

    public NodePlayground(Path parent) throws IOException {
        folder = Files.createTempDirectory(parent, "waybill-");
    }

    public NodePlayground() throws IOException {
        this(Path.of(System.getProperty("java.io.tmpdir")));
    }

    public Path folder() {
        return folder;
    }

    /** Creates a node, and does not start it. */
    public NodeProcess node(String name, String... options) {
        return node(folder.resolve(name), options);
    }

    public NodeProcess node(Path data, String... options) {
        NodeProcess node = new NodeProcess(data, NodeProcess.freePorts(), options);
        nodes.add(node);
        return node;
    }

    /** Registers a resource to close once the nodes are gone, such as their disk. */
    public synchronized void keep(Closeable part) {
        parts.add(part);
    }

    /** Starts a process that is killed with the nodes. */
    public synchronized Process start(ProcessBuilder command) throws IOException {
        Process process = command.start();
        others.add(process);
        return process;
    }

    @Override
    public synchronized void close() {
        others.forEach(process -> {
            List<ProcessHandle> children = process.descendants().toList();
            process.destroyForcibly().onExit().join();
            children.forEach(ProcessHandle::destroyForcibly);
        });
        nodes.forEach(node -> node.process().retire());
        try {
            for (Closeable part : parts) {
                part.close();
            }
            FileOperations.delete(folder);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
