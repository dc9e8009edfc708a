package io.waybill.ops.system.fs;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.nio.file.StandardOpenOption.APPEND;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.attribute.FileTime;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.TreeMap;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Seeded calls in one folder, each told with its outcome. Two with the same seed should tell the same. */
final class RandomCalls implements AutoCloseable {
    private static final long LONG_AGO = 1_000_000_000;

    private interface Call {
        Object make() throws IOException;
    }

    private final Path root;
    private final Random random;
    private final Map<Integer, FileChannel> open = new TreeMap<>();

    RandomCalls(Path root, long seed) {
        this.root = root;
        random = new Random(seed);
    }

    String next() {
        Path one = path();
        Path other = path();
        int slot = random.nextInt(4);
        int number = random.nextInt(20_000);
        List<Call> calls = List.of(
                () -> Files.createDirectory(one),
                () -> Files.createDirectory(root.resolve(one.getFileName())),
                () -> Files.writeString(one, "w" + number),
                () -> Files.writeString(one, "a" + number, CREATE, APPEND),
                () -> Files.deleteIfExists(one),
                () -> Files.move(one, other, StandardCopyOption.ATOMIC_MOVE),
                () -> Files.createLink(one, other),
                () -> Files.createSymbolicLink(one, Path.of("nowhere/far")),
                () -> Files.setAttribute(one, "unix:mode", 0700 | (number & 01077)),
                () -> Files.setLastModifiedTime(one, FileTime.fromMillis(number)),
                () -> Files.readString(one, ISO_8859_1).hashCode(),
                () -> reopen(slot, FileChannel.open(one, number % 2 == 0 ? CREATE : CREATE_NEW, READ, WRITE)),
                () -> reopen(slot, null),
                () -> channel(slot).write(ByteBuffer.wrap(("p" + number).getBytes(UTF_8)), number),
                () -> channel(slot).truncate(number).size(),
                () -> {
                    ByteBuffer bytes = ByteBuffer.allocate(30_000);
                    return channel(slot).read(bytes, 0) + " " + Arrays.hashCode(bytes.array());
                });
        int choice = random.nextInt(calls.size());
        String outcome;
        try {
            outcome = String.valueOf(calls.get(choice).make());
        } catch (IOException e) {
            outcome = e.toString();
        }
        return "call %d on %s, %s: %s".formatted(choice, one, other, outcome).replace(root.toString(), "");
    }

    /** Each name's mode, links and size, a time that was set, and the first name that has the same inode. */
    List<String> describe() throws IOException {
        Map<Object, Path> firstNames = new HashMap<>();
        List<String> lines = new ArrayList<>();
        try (Stream<Path> tree = Files.walk(root)) {
            for (Path file : tree.skip(1).sorted().toList()) {
                Map<String, Object> found =
                        Files.readAttributes(file, "unix:mode,nlink,size,ino,lastModifiedTime", NOFOLLOW_LINKS);
                boolean folder = Files.isDirectory(file, NOFOLLOW_LINKS);
                // Local file systems differ on a folder's size and links.
                lines.add("%s %o %s %s %s"
                        .formatted(
                                root.relativize(file),
                                (Integer) found.get("mode"),
                                folder ? "" : found.get("nlink") + " " + found.get("size"),
                                Math.min(((FileTime) found.get("lastModifiedTime")).toMillis(), LONG_AGO),
                                firstNames.computeIfAbsent(found.get("ino"), inode -> root.relativize(file))));
            }
        }
        return lines;
    }

    @Override
    public void close() throws IOException {
        for (FileChannel channel : open.values()) {
            channel.close();
        }
    }

    private Path path() {
        return root.resolve(random.ints(random.nextInt(1, 4), 0, 3)
                .mapToObj(name -> "n" + name)
                .collect(Collectors.joining("/")));
    }

    private boolean reopen(int slot, @Nullable FileChannel channel) throws IOException {
        try (FileChannel old = channel == null ? open.remove(slot) : open.put(slot, channel)) {
            return old != null;
        }
    }

    private FileChannel channel(int slot) throws IOException {
        if (!open.containsKey(slot)) {
            throw new IOException("nothing is open");
        }
        return open.get(slot);
    }
}
