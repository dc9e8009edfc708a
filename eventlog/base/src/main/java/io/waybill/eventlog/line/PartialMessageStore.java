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
 * Keeps the received parts of messages whose connections have failed, so that their senders can resume. Each part
 * belongs to a scope, which names the sender, and is offered to no other. Losing a part only means that its bytes are
 * sent again. The class is thread-safe.
 */
public final class PartialMessageStore {
    private static final int MAX_OFFERED = 8;
    private static final int MAX_FINISHED = 4;
    private static final int MAX_ENDED = 1024;
    private static final long MAX_MEMORY_BYTES = 72 << 20;
    private static final long MAX_FILE_BYTES = 256 << 20;
    private static final Duration INTERRUPTED_RETENTION = Duration.ofDays(14);
    private static final Duration FINISHED_RETENTION = Duration.ofMinutes(15);
    private static final Pattern FILE = Pattern.compile("([0-9a-f]{32})-(\\d{1,9})-\\w+");

    /** Holds bytes from an earlier try, and their offset in the new message. */
    @SuppressWarnings("ArrayRecordComponent")
    record Splice(int at, byte[] bytes, IncomingMessage source) {}

    private final @Nullable Path folder;
    private final LongSupplier nanos;
    private final Set<IncomingMessage> receiving = new HashSet<>();

    /** Holds the interrupted and the finished messages that are kept, oldest first. */
    private final List<IncomingMessage> ended = new ArrayList<>();

    public PartialMessageStore(LongSupplier nanos) {
        this.folder = null;
        this.nanos = nanos;
    }

    /** Creates a store whose messages outlive the process. The folder is created when it is first needed. */
    public PartialMessageStore(Path folder, LongSupplier nanos) {
        this.folder = folder;
        this.nanos = nanos;
        for (File file : requireNonNullElse(folder.toFile().listFiles(), new File[0])) {
            Matcher name = FILE.matcher(file.getName());
            if (name.matches()) {
                int length = Integer.parseInt(name.group(2));
                long age = Math.min(
                        Math.abs(System.currentTimeMillis() - file.lastModified()),
                        2 * INTERRUPTED_RETENTION.toMillis());
                ended.add(new IncomingMessage(this, name.group(1), length, file.toPath(), null)
                        .recovered((int) Math.min(file.length(), length), Duration.ofMillis(age)));
            }
        }
        ended.sort(Comparator.comparingLong(IncomingMessage::touched));
        trim();
    }

    /** Starts to receive a message of that length, or of at most that length if its sender will never resume it. */
    public IncomingMessage begin(String scope, int length) {
        return begin(nameOf(scope), length, null);
    }

    /** Starts to receive a message from which the sender leaves out that range. Returns empty if the store lacks the range. */
    public Optional<IncomingMessage> resume(String scope, int length, ReceivedRange range) {
        String name = nameOf(scope);
        return of(name).stream()
                .filter(earlier -> range.suits(length))
                .flatMap(earlier ->
                        earlier
                                .bytesOf(range)
                                .map(bytes -> new Splice(length - range.tailLength(), bytes, earlier))
                                .stream())
                .findFirst()
                .map(splice -> begin(name, length, splice));
    }

    /** Returns the ranges to offer a sender, newest first. Open messages count too, since their connection may be dead. */
    public List<ReceivedRange> offers(String scope) {
        return of(nameOf(scope)).stream()
                .flatMap(message -> message.receivedRange().stream())
                .limit(MAX_OFFERED)
                .toList();
    }

    /** Drops the kept messages of a sender that has nothing more to send. */
    public synchronized void forget(String scope) {
        String name = nameOf(scope);
        drop(message -> message.scope.equals(name));
    }

    long nanos() {
        return nanos.getAsLong();
    }

    synchronized void ended(IncomingMessage message, boolean keep) {
        receiving.remove(message);
        if (keep) {
            ended.add(message);
            List<IncomingMessage> whole = ended.stream()
                    .filter(other ->
                            other.scope.equals(message.scope) && other.stage() == IncomingMessage.Stage.FINISHED)
                    .toList();
            drop(whole.subList(0, Math.max(0, whole.size() - MAX_FINISHED))::contains);
            trim();
        } else {
            ended.remove(message);
            message.delete();
        }
    }

    synchronized void dropIfEnded(IncomingMessage used) {
        drop(used::equals);
    }

    private synchronized IncomingMessage begin(String name, int length, @Nullable Splice splice) {
        Path file = folder == null
                ? null
                : folder.resolve(name + "-" + length + "-"
                        + Long.toHexString(ThreadLocalRandom.current().nextLong()));
        IncomingMessage message = new IncomingMessage(this, name, length, file, splice);
        receiving.add(message);
        return message;
    }

    private synchronized List<IncomingMessage> of(String name) {
        trim();
        return Stream.concat(receiving.stream(), ended.stream())
                .filter(message -> message.scope.equals(name))
                .map(message -> Map.entry(message.touched(), message))
                .sorted(Map.Entry.<Long, IncomingMessage>comparingByKey().reversed())
                .map(Map.Entry::getValue)
                .toList();
    }

    private void trim() {
        drop(message -> nanos() - message.touched()
                > (message.stage() == IncomingMessage.Stage.FINISHED ? FINISHED_RETENTION : INTERRUPTED_RETENTION)
                        .toNanos());
        long bytes = ended.stream().mapToLong(IncomingMessage::size).sum();
        while (ended.size() > MAX_ENDED || bytes > (folder == null ? MAX_MEMORY_BYTES : MAX_FILE_BYTES)) {
            IncomingMessage oldest = ended.remove(0);
            bytes -= oldest.size();
            oldest.delete();
        }
    }

    private void drop(Predicate<IncomingMessage> condition) {
        List<IncomingMessage> gone = ended.stream().filter(condition).toList();
        ended.removeAll(gone);
        gone.forEach(IncomingMessage::delete);
    }

    private static String nameOf(String scope) {
        byte[] bytes = scope.getBytes(UTF_8);
        return ReceivedRange.digestOf(bytes, 0, bytes.length);
    }
}
