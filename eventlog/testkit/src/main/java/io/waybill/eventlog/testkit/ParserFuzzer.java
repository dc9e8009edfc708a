package io.waybill.eventlog.testkit;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.Random;
import java.util.stream.Stream;

/**
 * Feeds parsers with damaged copies of valid input, in a JVM with a {@linkplain SmallHeap small heap}. The damage is
 * seeded, so a failure repeats. A parser that trusts a length or a count runs out of memory there.
 */
public final class ParserFuzzer {
    private static final int ROUNDS = 3000;
    private static final int MAX_REPEATED_BYTES = 2 << 20;
    private static final int SHOWN_BYTES = 300;
    private static final String PASSED = "passed";

    /** These are huge and negative numbers as fixed-width integers, varints and text, and bytes that open nested values. */
    private static final List<byte[]> TOKENS = Stream.of(
                    "7fffffff",
                    "ffffff7f",
                    "ffffffff",
                    "01000000",
                    "feffffff0f",
                    "feffff7f",
                    "feffffffffffffffff01",
                    "32313437343833363437",
                    "39393939393939393939393939393939393939",
                    "2d31",
                    "5b",
                    "7b",
                    "28",
                    "0a",
                    "00")
            .map(HexFormat.of()::parseHex)
            .toList();

    /** A target wraps one parser. Its class needs a constructor without parameters. */
    public interface Target {
        /** Returns valid inputs, of which the fuzzer damages copies. */
        List<byte[]> samples() throws Exception;

        /** Parses the input, and catches only the exceptions with which the parser is meant to refuse it. */
        void parse(byte[] input) throws Exception;
    }

    private ParserFuzzer() {}

    @SafeVarargs
    public static void assertSurvive(Class<? extends Target>... targets) throws IOException {
        String[] names = new String[targets.length];
        for (int i = 0; i < names.length; i++) {
            names[i] = targets[i].getName();
        }
        String output = SmallHeap.run(ParserFuzzer.class, names);
        if (!output.endsWith(PASSED)) {
            throw new AssertionError(output);
        }
    }

    public static void main(String[] targets) throws Exception {
        for (String name : targets) {
            var constructor = Class.forName(name).asSubclass(Target.class).getDeclaredConstructor();
            constructor.setAccessible(true);
            feed(constructor.newInstance());
        }
        System.out.println(PASSED);
        System.exit(0);
    }

    private static void feed(Target target) throws Exception {
        List<byte[]> samples = target.samples();
        for (int round = 0; round < ROUNDS; round++) {
            Random random = new Random(round * 0x9E3779B97F4A7C15L);
            byte[] input = samples.get(round % samples.size());
            for (int changes = round < samples.size() ? 0 : 1 + random.nextInt(3); changes > 0; changes--) {
                input = damage(input, random);
            }
            try {
                target.parse(input);
            } catch (Exception | Error e) {
                System.out.printf(
                        "%s failed in round %d, on %d bytes that begin with %s%n",
                        target.getClass().getSimpleName(),
                        round,
                        input.length,
                        HexFormat.of().formatHex(input, 0, Math.min(input.length, SHOWN_BYTES)));
                e.printStackTrace(System.out);
                System.exit(1);
            }
        }
    }

    private static byte[] damage(byte[] input, Random random) {
        int from = random.nextInt(input.length + 1);
        int to = Math.min(input.length, from + 1 + random.nextInt(16));
        byte[] token = TOKENS.get(random.nextInt(TOKENS.size()));
        if (random.nextInt(100) == 0) {
            byte[] part = random.nextBoolean() && to > from ? Arrays.copyOfRange(input, from, to) : token;
            return splice(input, from, from, part, MAX_REPEATED_BYTES / part.length);
        }
        return switch (random.nextInt(6)) {
            case 0 -> Arrays.copyOf(input, from);
            case 1 -> splice(input, from, to, token, 0);
            case 2 -> splice(input, from, from, token, 1);
            case 3 -> splice(input, from, Math.min(input.length, from + token.length), token, 1);
            case 4 -> splice(input, from, Math.min(input.length, from + 1), token, 1);
            default -> {
                byte[] flipped = input.clone();
                if (from < flipped.length) {
                    flipped[from] ^= (byte) (1 << random.nextInt(Byte.SIZE));
                }
                yield flipped;
            }
        };
    }

    /** Replaces a range of the input by so many copies of the part. */
    private static byte[] splice(byte[] input, int from, int to, byte[] part, int copies) {
        ByteArrayOutputStream output = new ByteArrayOutputStream(input.length + part.length * copies);
        output.write(input, 0, from);
        for (int i = 0; i < copies; i++) {
            output.writeBytes(part);
        }
        output.write(input, to, input.length - to);
        return output.toByteArray();
    }
}
