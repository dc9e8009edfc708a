package io.waybill.eventlog.trees;

import io.waybill.avro.Blob;
import io.waybill.avro.Kind;
import io.waybill.avro.Tree;
import io.waybill.avro.TreeEntry;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.chunks.Chunks;
import io.waybill.schemas.AvroCodec;
import io.waybill.schemas.MalformedException;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;

/** All that is in a folder, checked: every path is plain, comes once, and lies in a folder of the same manifest. */
public final class Manifest {
    /** About half a million files. */
    public static final int MAX_BYTES = 64 << 20;

    private static final AvroCodec ENTRIES = new AvroCodec(TreeEntry.getClassSchema());

    private final List<TreeEntry> entries;

    private Manifest(List<TreeEntry> entries) {
        this.entries = entries;
    }

    public static Manifest of(List<TreeEntry> entries) {
        Set<String> folders = new HashSet<>(Set.of(""));
        String previous = "";
        for (TreeEntry entry : entries) {
            String path = TreePaths.check(entry.getPath());
            if (Names.compare(previous, path) >= 0
                    || !folders.contains(TreePaths.parentOf(path))
                    || path.equals(TreeUpdate.STAGING)) {
                throw TreePaths.BAD_PATH.exception(
                        "\"%s\" is out of order, reserved, or not in a folder of the tree", path);
            }
            switch (entry.getKind()) {
                case FOLDER -> folders.add(path);
                case LINK -> TreePaths.checkTarget(path, entry.getTarget());
                case FILE -> Blobs.check(entry.getContent());
            }
            previous = path;
        }
        return new Manifest(entries);
    }

    public static Manifest read(Tree tree, Depot depot) {
        requireSize(tree.getManifest().getSize());
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        try {
            new Downloader(depot, new LocalChunks(), List.of(tree.getManifest()), count -> {})
                    .copyNext(tree.getManifest(), bytes);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        Manifest manifest = decode(bytes.toByteArray());
        if (!manifest.store((name, chunk, offset) -> {}).equals(tree)) {
            throw new MalformedException("the manifest does not have the fingerprint and the counts that are claimed");
        }
        return manifest;
    }

    public static Manifest decode(byte[] bytes) {
        List<TreeEntry> entries = new ArrayList<>();
        for (ByteBuffer rest = ByteBuffer.wrap(bytes); rest.hasRemaining(); ) {
            int length = rest.remaining() < Integer.BYTES ? -1 : rest.getInt();
            if (length < 0 || length > rest.remaining()) {
                throw new MalformedException("the manifest ends early");
            }
            byte[] entry = new byte[length];
            rest.get(entry);
            entries.add((TreeEntry) ENTRIES.decodeUntrusted(entry, 0));
        }
        return of(entries);
    }

    /** A folder comes before all that is in it. */
    public List<TreeEntry> entries() {
        return entries;
    }

    public List<TreeEntry> files() {
        return entries.stream().filter(entry -> entry.getKind() == Kind.FILE).toList();
    }

    public List<Blob> contents() {
        return files().stream().map(TreeEntry::getContent).toList();
    }

    public Map<String, TreeEntry> byPath() {
        return entries.stream().collect(Collectors.toMap(TreeEntry::getPath, entry -> entry));
    }

    public byte[] encode() {
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        for (TreeEntry entry : entries) {
            byte[] encoded = ENTRIES.encode(entry);
            bytes.writeBytes(
                    ByteBuffer.allocate(Integer.BYTES).putInt(encoded.length).array());
            bytes.writeBytes(encoded);
        }
        return bytes.toByteArray();
    }

    /** Gives the manifest's own chunks to the sink. */
    public Tree store(Blobs.Sink sink) {
        byte[] bytes = encode();
        requireSize(bytes.length);
        List<Blob> contents = contents();
        try {
            return new Tree(
                    Chunks.name(bytes).getHash(),
                    Blobs.cut(new ByteArrayInputStream(bytes), sink),
                    (long) contents.size(),
                    contents.stream().mapToLong(Blob::getSize).sum());
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private static void requireSize(long bytes) {
        if (bytes > MAX_BYTES) {
            throw Problem.TOO_LARGE.exception(
                    "the list of files has %d bytes, and the limit is %d; split the folder", bytes, MAX_BYTES);
        }
    }
}
