package io.waybill.ops.bench;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.ops.process.NodeProcess;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** What a node's process uses, as Linux reports it. */
final class Footprint {
    private Footprint() {}

    static double residentMebibytes(NodeProcess node) throws IOException {
        return kibibytes(node, "VmRSS:") / 1024;
    }

    static double peakResidentMebibytes(NodeProcess node) throws IOException {
        return kibibytes(node, "VmHWM:") / 1024;
    }

    /** What is left after a full collection. */
    static double liveHeapMebibytes(NodeProcess node) throws IOException {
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

    static Duration processorTime(NodeProcess node) {
        return node.handle().info().totalCpuDuration().orElseThrow();
    }

    /** Each file in the data folder, with its size and time. */
    static Set<String> files(NodeProcess node) throws IOException {
        try (Stream<Path> tree = Files.walk(node.data())) {
            return tree.map(Path::toFile)
                    .map(file -> file + " " + file.length() + " " + file.lastModified())
                    .collect(Collectors.toSet());
        }
    }

    private static double kibibytes(NodeProcess node, String field) throws IOException {
        return Files.readAllLines(Path.of("/proc", String.valueOf(node.handle().pid()), "status")).stream()
                .filter(line -> line.startsWith(field))
                .mapToDouble(line -> Double.parseDouble(line.replaceAll("\\D", "")))
                .sum();
    }
}
