package io.waybill.ops.node;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.eventlog.Fault;
import io.waybill.eventlog.decide.ServiceTopics;
import io.waybill.eventlog.text.SettingsFile;
import io.waybill.eventlog.text.TextException;
import io.waybill.eventlog.trees.FileModes;
import io.waybill.eventlog.trees.FileOperations;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.AccessDeniedException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.UUID;
import java.util.stream.Collectors;
import java.util.zip.CRC32C;

/** The one folder that a node writes to. It is locked against other nodes while it is open. */
final class DataFolder implements AutoCloseable {
    static final int FORMAT = 1;

    private static final String STAMP = "waybill.id";
    private static final String SUM = "sum";
    private static final String STATE_CHECKED = "state-checked";
    private static final List<String> PARTS = List.of("kafka", "state", "tmp", "logs");

    private final Path root;
    private final FileChannel lock;
    private final Map<String, String> stamp = new LinkedHashMap<>();

    private DataFolder(Path root, FileChannel lock) {
        this.root = root;
        this.lock = lock;
    }

    static DataFolder open(Path root) {
        try {
            Files.createDirectories(root);
            DataFolder folder = new DataFolder(
                    root,
                    FileChannel.open(
                            root.resolve("waybill.lock"), StandardOpenOption.CREATE, StandardOpenOption.WRITE));
            try {
                folder.claim();
                return folder;
            } catch (IOException | RuntimeException e) {
                folder.close();
                throw e;
            }
        } catch (IOException e) {
            String reason = e instanceof FileAlreadyExistsException
                    ? "it is not a folder"
                    : e instanceof AccessDeniedException ? "permission denied" : e.getMessage();
            throw new StartException("BadDataFolder", "cannot use " + root + ": " + reason);
        }
    }

    private void claim() throws IOException {
        if (lock.tryLock() == null) {
            throw new StartException(
                    "DataFolderInUse", root + " belongs to a running node; stop it, or choose another --data");
        }
        if (Files.exists(root.resolve(STAMP))) {
            readStamp();
        } else {
            Optional<String> found = PARTS.stream()
                    .filter(part -> Files.exists(root.resolve(part)))
                    .findFirst();
            if (found.isPresent()) {
                throw new Fault("%s has %s but no %s; restore that file, or choose another --data"
                        .formatted(root, found.get(), STAMP));
            }
            stamp.put("format", String.valueOf(FORMAT));
            stamp.put("node", UUID.randomUUID().toString());
            writeStamp();
        }
        FileOperations.delete(scratch());
        FileModes.privateFolder(scratch());
        FileModes.privateFolder(state());
        FileModes.privateFolder(partial());
        FileModes.privateFolder(logs());
    }

    /**
     * Deletes, once, any state from release 1, which cannot show whether it has missed deletions. Kafka has all that
     * was in it.
     */
    void discardUncheckedState() throws IOException {
        if (!stamp.containsKey(STATE_CHECKED)) {
            for (Path service : FileOperations.children(state())) {
                if (service.getFileName().toString().startsWith(ServiceTopics.PREFIX)) {
                    for (Path task : FileOperations.children(service)) {
                        if (Files.isDirectory(task)) {
                            FileOperations.delete(Files.move(task, scratch().resolve("state")));
                        }
                    }
                    FileOperations.flush(List.of(service));
                }
            }
            stamp.put(STATE_CHECKED, "true");
            writeStamp();
        }
    }

    private void readStamp() {
        try {
            SettingsFile.read(root.resolve(STAMP)).forEach((name, line) -> stamp.put(name, line.text()));
        } catch (TextException e) {
            throw new Fault(e.getMessage() + "; restore that file", e);
        }
        String format = stamp.getOrDefault("format", "");
        if (format.matches("\\d+") && !format.equals(String.valueOf(FORMAT))) {
            throw new StartException(
                    "NewerFormat",
                    "%s has format %s, and this Waybill knows format %d; upgrade it".formatted(root, format, FORMAT));
        }
        String sum = stamp.remove(SUM);
        if (sum != null && !sum.equals(checksum())) {
            throw new Fault(root.resolve(STAMP) + " is damaged; restore that file");
        }
        if (!format.matches("\\d+")
                || !stamp.getOrDefault("node", "").matches("\\p{XDigit}{8}(-\\p{XDigit}{4}){3}-\\p{XDigit}{12}")) {
            throw new Fault(root.resolve(STAMP) + " is damaged: it lacks its format or its node id; restore that file");
        }
    }

    UUID nodeId() {
        return UUID.fromString(stamp.get("node"));
    }

    /** Whether the folder is bound to a site, so that there is data to lose. */
    boolean hasSite() {
        return stamp.containsKey("site");
    }

    /** Binds the folder to a site permanently, since its state means nothing on another. */
    void bindTo(String siteId) throws IOException {
        String bound = stamp.putIfAbsent("site", siteId);
        if (bound == null) {
            writeStamp();
        } else if (!bound.equals(siteId)) {
            throw new StartException(
                    "WrongSite",
                    root
                            + " belongs to another Kafka cluster, or to this site before a restore; use that cluster, or choose another --data");
        }
    }

    Path kafka() {
        return root.resolve("kafka");
    }

    Path state() {
        return root.resolve("state");
    }

    /** Returns the folder for temporary files, which is emptied at each start. */
    Path scratch() {
        return root.resolve("tmp");
    }

    /** Returns the folder for interrupted transfers, which may be deleted while the node is down. */
    Path partial() {
        return root.resolve("partial");
    }

    /** The certificate and the secret of a node that has had to turn on tokens by itself. */
    Path access() {
        return root.resolve("access");
    }

    Path logs() {
        return root.resolve("logs");
    }

    private void writeStamp() throws IOException {
        String text = stamp.entrySet().stream()
                .map(entry -> entry.getKey() + " = " + entry.getValue() + "\n")
                .collect(Collectors.joining());
        // The checksum comes first, so that a file which is cut short still has it.
        FileOperations.replace(root.resolve(STAMP), (SUM + " = " + checksum() + "\n" + text).getBytes(UTF_8));
    }

    /** Returns a checksum of the node id and the site id, whose damage nothing else could show. */
    private String checksum() {
        CRC32C sum = new CRC32C();
        sum.update((stamp.get("node") + " " + stamp.get("site")).getBytes(UTF_8));
        return Long.toHexString(sum.getValue());
    }

    @Override
    public void close() throws IOException {
        lock.close();
    }
}
