package io.waybill.ops.lab.measure;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.ops.process.NodeProcess;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Measures the memory, processor time and disk that a node's process uses, as Linux reports them. */
public final class NodeFootprint {
    private NodeFootprint() {}

    public static double residentMebibytes(NodeProcess node) throws IOException {
        return kibibytes(node.handle(), "VmRSS:") / 1024;
    }

    public static double peakResidentMebibytes(NodeProcess node) throws IOException {
        return kibibytes(node.handle(), "VmHWM:") / 1024;
    }

    /** Measures the heap that is in use after a full collection. */
    public static double liveHeapMebibytes(NodeProcess node) throws IOException {
        Process jcmd = new ProcessBuilder(
                        Path.of(System.getProperty("java.home"), "bin", "jcmd").toString(),
                        String.valueOf(node.handle().pid()),
                        "GC.class_histogram")
                .start();
        String total = jcmd.inputReader(UTF_8)
                .lines()
                .filter(line -> line.startsWith("Total"))
                .findFirst()
                .orElseThrow(() -> new IOException("jcmd cannot read the node's heap"));
        return Double.parseDouble(total.substring(total.lastIndexOf(' ') + 1)) / (1 << 20);
    }

    public static double peakUntilExit(Process process) {
        double peak = 0;
        while (process.isAlive()) {
            try {
                peak = Math.max(peak, kibibytes(process.toHandle(), "VmHWM:") / 1024);
            } catch (IOException ended) {
                process.onExit().join();
            }
            process.onExit()
                    .completeOnTimeout(process, 50, TimeUnit.MILLISECONDS)
                    .join();
        }
        return peak;
    }

    /** The blocks that are in use, which for Kafka's sparse indexes is less than their size. */
    public static long bytesOnDisk(Path folder) throws IOException {
        return 1024
                * Long.parseLong(CommandRun.peer("du", "-sk", folder).output().replaceAll("(?s)\\D.*", ""));
    }

    /** Measures an idle node, once the trimming, compiling and checkpoint that follow a load are over. */
    public static void whileIdle(String name, NodeProcess node, Duration watched, Consumer<Measurement> report)
            throws IOException {
        BenchLoad.pause(Duration.ofSeconds(45));
        Set<String> before = files(node);
        Duration used = processorTime(node);
        BenchLoad.pause(watched);
        report.accept(Measurement.of(
                name + ": processor",
                "% of a core",
                100.0 * (double) processorTime(node).minus(used).toMillis() / (double) watched.toMillis()));
        report.accept(Measurement.of(name + ": resident memory", "MiB", residentMebibytes(node)));
        report.accept(Measurement.of(name + ": files written in " + watched.toSeconds() + " s", "files", (double)
                files(node).stream().filter(file -> !before.contains(file)).count()));
    }

    /** Times a restart after a stop and after a kill. Neither should take longer for a longer history. */
    public static void restart(NodeProcess node, Consumer<Measurement> report) throws IOException {
        node.stop();
        long start = System.nanoTime();
        node.start();
        report.accept(Measurement.of("start after a stop", "s", BenchLoad.millisSince(start) / 1000));
        node.kill();
        start = System.nanoTime();
        node.start();
        report.accept(Measurement.of("start after kill -9", "s", BenchLoad.millisSince(start) / 1000));
    }

    private static Duration processorTime(NodeProcess node) {
        return node.handle().info().totalCpuDuration().orElseThrow();
    }

    /** Each file in the data folder, with its size and time. */
    private static Set<String> files(NodeProcess node) throws IOException {
        try (Stream<Path> tree = Files.walk(node.data())) {
            return tree.map(Path::toFile)
                    .map(file -> file + " " + file.length() + " " + file.lastModified())
                    .collect(Collectors.toSet());
        }
    }

    private static double kibibytes(ProcessHandle process, String field) throws IOException {
        return Files.readAllLines(Path.of("/proc", String.valueOf(process.pid()), "status")).stream()
                .filter(line -> line.startsWith(field))
                .mapToDouble(line -> Double.parseDouble(line.replaceAll("\\D", "")))
                .sum();
    }
}
