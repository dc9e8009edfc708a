package io.waybill.ops.lab.measure;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Random;
import java.util.SplittableRandom;
import java.util.stream.Stream;

/** Generates files and messages for the benchmarks. Each tree has new bytes, so that no run profits from earlier chunks. */
public final class SampleData {
    /** A message whose every part differs from its neighbours'. */
    @SuppressWarnings("ArrayRecordComponent")
    public record Reading(String subject, String trace, byte[] body) {}

    private SampleData() {}

    /** Makes a reading whose body has 64 to 448 random bytes. */
    public static Reading reading(Random random) {
        byte[] body = new byte[random.nextInt(64, 449)];
        random.nextBytes(body);
        return new Reading(
                "deck/" + random.nextInt(12) + "/sensor" + random.nextInt(50),
                Long.toHexString(random.nextLong()),
                body);
    }

    /** Files of 2 to 4 MiB that do not compress, in folders of twenty. */
    public static Path photos(Path root, int files) throws IOException {
        SplittableRandom random = new SplittableRandom();
        for (int number = 0; number < files; number++) {
            byte[] photo = new byte[random.nextInt(2 << 20, 4 << 20)];
            random.nextBytes(photo);
            Files.write(Files.createDirectories(root.resolve("d" + number / 20)).resolve(number + ".jpg"), photo);
        }
        return root;
    }

    /** Writes text files in folders of forty, whose sizes have a long tail, as in a source tree. */
    public static Path tree(Path root, int files, int averageBytes) throws IOException {
        Random random = new Random();
        for (int number = 0; number < files; number++) {
            byte[] text = new byte[(int) (averageBytes * Math.exp(random.nextGaussian() * 1.2 - 0.72))];
            random.nextBytes(text);
            for (int at = 0; at < text.length; at++) {
                text[at] = (byte) ('a' + (text[at] & 7));
            }
            Files.write(
                    Files.createDirectories(root.resolve("d" + number / 1600 + "/d" + number / 40))
                            .resolve("f" + number),
                    text);
        }
        return root;
    }

    /** An order with random values, cut to that length. */
    public static byte[] order(Random random, int length) {
        StringBuilder json = new StringBuilder("{\"order\":" + random.nextInt(1 << 30) + ",\"customer\":"
                + random.nextInt(1_000_000) + ",\"lines\":[");
        while (json.length() < length) {
            json.append("{\"article\":")
                    .append(random.nextInt(100_000))
                    .append(",\"quantity\":")
                    .append(random.nextInt(100))
                    .append(",\"priceInCents\":")
                    .append(random.nextInt(100_000))
                    .append("},");
        }
        return json.substring(0, length).getBytes(UTF_8);
    }

    public static void writeRandom(OutputStream output, long seed, int mebibytes) throws IOException {
        SplittableRandom random = new SplittableRandom(seed);
        byte[] block = new byte[1 << 20];
        for (int written = 0; written < mebibytes; written++) {
            random.nextBytes(block);
            output.write(block);
        }
    }

    public static long countFiles(Path root) throws IOException {
        try (Stream<Path> tree = Files.walk(root.toRealPath())) {
            return tree.filter(Files::isRegularFile)
                    .filter(file -> !root.relativize(file).startsWith(".waybill"))
                    .count();
        }
    }
}
