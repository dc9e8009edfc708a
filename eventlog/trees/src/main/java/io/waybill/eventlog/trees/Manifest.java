package io.waybill.eventlog.trees;

import io.waybill.avro.Blob;
import io.waybill.avro.Kind;
import io.waybill.avro.Tree;
import io.waybill.avro.TreeEntry;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.eventlog.chunks.ChunkRepository;
import io.waybill.eventlog.chunks.Chunks;
import io.waybill.schemas.AvroCodec;
import io.waybill.schemas.FormatOneSchemas;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/** Lists all that is in a folder. Every path is checked: it is plain, comes once, and lies in a folder of the same manifest. */
public final class Manifest {
    /** This size allows about half a million files. */
    public static final int MAX_BYTES = 64 << 20;

    static final AvroCodec PRIVATE_ENTRIES = new AvroCodec(TreeEntry.getClassSchema());

    /** Encodes an entry that everybody may read in the first layout, without permissions, so stored fingerprints match. */
    static final AvroCodec ENTRIES = FormatOneSchemas.codecOf(TreeEntry.getClassSchema());

    private final List<TreeEntry> entries;

    private Manifest(List<TreeEntry> entries) {
        this.entries = entries;
    }

    public static Manifest of(List<TreeEntry> entries) {
        entries.forEach(new ManifestEntryValidator()::accept);
        return new Manifest(entries);
    }

    /** Loads every entry into memory, which can take many times the manifest's size. A node uses {@link ManifestReader}. */
    public static Manifest read(Tree tree, ChunkRepository repository) {
        List<TreeEntry> entries = new ArrayList<>();
        ManifestReader.verify(tree, ManifestReader.open(tree, repository), entries::add);
        return new Manifest(entries);
    }

    /** Returns the entries in path order, so a folder comes before all that is in it. */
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

    /** Whether the two manifests have the same names, kinds and contents, ignoring who may read them. */
    public boolean hasContentOf(Manifest other) {
        return entries.size() == other.entries.size()
                && IntStream.range(0, entries.size())
                        .allMatch(place -> isSameContent(entries.get(place), other.entries.get(place)));
    }

    public static boolean isSameContent(TreeEntry one, TreeEntry other) {
        return one.equals(new TreeEntry(
                other.getPath(),
                other.getKind(),
                other.getExecutable(),
                other.getContent(),
                other.getTarget(),
                one.getClosedBits()));
    }

    public byte[] encode() {
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        entries.forEach(entry -> bytes.writeBytes(encode(entry)));
        return bytes.toByteArray();
    }

    /** Encodes one entry after its length, which is negated if the entry carries permissions. */
    public static byte[] encode(TreeEntry entry) {
        boolean open = entry.getClosedBits() == 0;
        byte[] encoded = (open ? ENTRIES : PRIVATE_ENTRIES).encode(entry);
        return ByteBuffer.allocate(Integer.BYTES + encoded.length)
                .putInt(open ? encoded.length : -encoded.length)
                .put(encoded)
                .array();
    }

    public Tree store(Blobs.Sink sink) {
        byte[] bytes = encode();
        requireSize(bytes.length);
        List<Blob> contents = contents();
        try {
            return new Tree(
                    Chunks.refOf(bytes).getHash(),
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
