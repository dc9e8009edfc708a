package io.waybill.eventlog.line;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import java.io.File;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ThreadLocalRandom;
import java.util.function.LongSupplier;
import java.util.function.Predicate;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * What has arrived of messages whose connections have gone. Each belongs to a scope, which names the sender, and is
 * offered to no other. Losing one only means that its bytes travel again. Any thread may use it.
 */
public final class Remnants {
    private static final int MAX_OFFERED = 8;
    private static final int MAX_WHOLE = 4;
    private static final int MAX_ENDED = 1024;
    private static final long MAX_MEMORY_BYTES = 72 << 20;
    private static final long MAX_FILE_BYTES = 256 << 20;
    private static final Duration CUT_KEPT = Duration.ofDays(14);
    private static final Duration WHOLE_KEPT = Duration.ofMinutes(15);
    private static final Pattern FILE = Pattern.compile("([0-9a-f]{32})-(\\d{1,9})-\\w+");

    /** Bytes from an earlier try, and their place in the new one. */
    @SuppressWarnings("ArrayRecordComponent")
    record Splice(int at, byte[] bytes, Arrival source) {}

    private final @Nullable Path folder;
    private final LongSupplier nanos;
    private final Set<Arrival> coming = new HashSet<>();

    /** The oldest first. */
    private final List<Arrival> ended = new ArrayList<>();

    /** They last as long as the process. */
    public Remnants(LongSupplier nanos) {
        this.folder = null;
        this.nanos = nanos;
    }

    /** The folder is made when it is first needed. */
    public Remnants(Path folder, LongSupplier nanos) {
        this.folder = folder;
        this.nanos = nanos;
        for (File file : requireNonNullElse(folder.toFile().listFiles(), new File[0])) {
            Matcher name = FILE.matcher(file.getName());
            if (name.matches()) {
                int length = Integer.parseInt(name.group(2));
                long age =
                        Math.min(Math.abs(System.currentTimeMillis() - file.lastModified()), 2 * CUT_KEPT.toMillis());
                ended.add(new Arrival(this, name.group(1), length, file.toPath(), null)
                        .leftBehind((int) Math.min(file.length(), length), Duration.ofMillis(age)));
            }
        }
        ended.sort(Comparator.comparingLong(Arrival::touched));
        trim();
    }

    /** Takes in a message of that length, or of at most that length if its sender will never resume it. */
    public Arrival begin(String scope, int length) {
        return begin(nameOf(scope), length, null);
    }

    /** As {@link #begin}, for a message from which the sender leaves that stretch out. Empty if it is not here. */
    public Optional<Arrival> resume(String scope, int length, Kept kept) {
        String name = nameOf(scope);
        return of(name).stream()
                .filter(earlier -> kept.suits(length))
                .flatMap(earlier ->
                        earlier.bytesOf(kept).map(bytes -> new Splice(length - kept.rest(), bytes, earlier)).stream())
                .findFirst()
                .map(splice -> begin(name, length, splice));
    }

    /** What to offer a sender, the most recent first. It includes what is still coming, perhaps on a line that has died. */
    public List<Kept> offers(String scope) {
        return of(nameOf(scope)).stream()
                .flatMap(arrival -> arrival.kept().stream())
                .limit(MAX_OFFERED)
                .toList();
    }

    /** For a sender that has nothing more to send. */
    public synchronized void forget(String scope) {
        String name = nameOf(scope);
        drop(arrival -> arrival.scope.equals(name));
    }

    long nanos() {
        return nanos.getAsLong();
    }

    synchronized void ended(Arrival arrival, boolean keep) {
        coming.remove(arrival);
        if (keep) {
            ended.add(arrival);
            List<Arrival> whole = ended.stream()
                    .filter(other -> other.scope.equals(arrival.scope) && other.stage() == Arrival.Stage.WHOLE)
                    .toList();
            drop(whole.subList(0, Math.max(0, whole.size() - MAX_WHOLE))::contains);
            trim();
        } else {
            ended.remove(arrival);
            arrival.delete();
        }
    }

    synchronized void dropIfEnded(Arrival used) {
        drop(used::equals);
    }

    private synchronized Arrival begin(String name, int length, @Nullable Splice splice) {
        Path file = folder == null
                ? null
                : folder.resolve(name + "-" + length + "-"
                        + Long.toHexString(ThreadLocalRandom.current().nextLong()));
        Arrival arrival = new Arrival(this, name, length, file, splice);
        coming.add(arrival);
        return arrival;
    }

    private synchronized List<Arrival> of(String name) {
        trim();
        return Stream.concat(coming.stream(), ended.stream())
                .filter(arrival -> arrival.scope.equals(name))
                .map(arrival -> Map.entry(arrival.touched(), arrival))
                .sorted(Map.Entry.<Long, Arrival>comparingByKey().reversed())
                .map(Map.Entry::getValue)
                .toList();
    }

    private void trim() {
        drop(arrival -> nanos() - arrival.touched()
                > (arrival.stage() == Arrival.Stage.WHOLE ? WHOLE_KEPT : CUT_KEPT).toNanos());
        long bytes = ended.stream().mapToLong(Arrival::size).sum();
        while (ended.size() > MAX_ENDED || bytes > (folder == null ? MAX_MEMORY_BYTES : MAX_FILE_BYTES)) {
            Arrival oldest = ended.remove(0);
            bytes -= oldest.size();
            oldest.delete();
        }
    }

    private void drop(Predicate<Arrival> doomed) {
        List<Arrival> gone = ended.stream().filter(doomed).toList();
        ended.removeAll(gone);
        gone.forEach(Arrival::delete);
    }

    private static String nameOf(String scope) {
        byte[] bytes = scope.getBytes(UTF_8);
        return Kept.digestOf(bytes, 0, bytes.length);
    }
}
