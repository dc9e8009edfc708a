package io.waybill.eventlog.trees;

import io.waybill.avro.Blob;
import io.waybill.avro.Kind;
import io.waybill.avro.Tree;
import io.waybill.avro.TreeEntry;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.eventlog.chunks.Chunks;
import io.waybill.eventlog.chunks.Depot;
import io.waybill.schemas.AvroCodec;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;

/** All that is in a folder, checked: every path is plain, comes once, and lies in a folder of the same manifest. */
public final class Manifest {
    /** About half a million files. */
    public static final int MAX_BYTES = 64 << 20;

    static final AvroCodec ENTRIES = new AvroCodec(TreeEntry.getClassSchema());

    private final List<TreeEntry> entries;

    private Manifest(List<TreeEntry> entries) {
        this.entries = entries;
    }

    public static Manifest of(List<TreeEntry> entries) {
        entries.forEach(new EntryCheck()::accept);
        return new Manifest(entries);
    }

    /** It holds every entry, which can take many times the manifest's size. A node uses {@link ManifestReader}. */
    public static Manifest read(Tree tree, Depot depot) {
        List<TreeEntry> entries = new ArrayList<>();
        ManifestReader.verify(tree, ManifestReader.open(tree, depot), entries::add);
        return new Manifest(entries);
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
        entries.forEach(entry -> bytes.writeBytes(encode(entry)));
        return bytes.toByteArray();
    }

    /** One entry, as it stands in a manifest. */
    public static byte[] encode(TreeEntry entry) {
        byte[] encoded = ENTRIES.encode(entry);
        return ByteBuffer.allocate(Integer.BYTES + encoded.length)
                .putInt(encoded.length)
                .put(encoded)
                .array();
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

    static void requireSize(long bytes) {
        if (bytes > MAX_BYTES) {
            throw Problem.TOO_LARGE.exception(
                    "the list of files has %d bytes, and the limit is %d; split the folder", bytes, MAX_BYTES);
        }
    }
}
