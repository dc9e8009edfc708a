package io.waybill.eventlog.trees;

import io.waybill.avro.Blob;
import io.waybill.avro.Kind;
import io.waybill.avro.Tree;
import io.waybill.avro.TreeEntry;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.eventlog.chunks.ChunkSource;
import io.waybill.eventlog.chunks.Chunks;
import io.waybill.eventlog.chunks.PiecewiseInputStream;
import io.waybill.schemas.MalformedException;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.security.DigestInputStream;
import java.security.MessageDigest;
import java.util.Arrays;
import java.util.Iterator;
import java.util.LongSummaryStatistics;
import java.util.NoSuchElementException;
import java.util.Spliterator;
import java.util.Spliterators;
import java.util.function.Consumer;
import java.util.stream.Stream;
import java.util.stream.StreamSupport;
import org.jspecify.annotations.Nullable;

/** Reads a manifest one entry at a time, so that memory does not grow with it. Only {@link #verify} checks paths and order. */
public final class ManifestReader implements Iterator<TreeEntry> {
    /** This limit is several times what the longest path and the longest link target need. */
    private static final int MAX_ENTRY_BYTES = 64 << 10;

    private final InputStream input;
    private final int maxEntryBytes;
    private @Nullable TreeEntry ahead;

    private ManifestReader(InputStream input, int maxEntryBytes) {
        this.input = input;
        this.maxEntryBytes = maxEntryBytes;
    }

    /** Reads a manifest that the site has already accepted, under whatever checks applied then. */
    public ManifestReader(InputStream input) {
        this(input, Manifest.MAX_BYTES);
    }

    public static InputStream open(Tree tree, ChunkSource source) {
        Manifest.requireSize(tree.getManifest().getSize());
        return Blobs.open(tree.getManifest(), source);
    }

    /** Refuses a manifest that is not sound, or not the tree's. The visitor sees each entry before the verdict. */
    public static void verify(Tree tree, InputStream manifest, Consumer<TreeEntry> visitor) {
        ManifestReader entries = new ManifestReader(manifest, MAX_ENTRY_BYTES);
        ManifestEntryValidator check = new ManifestEntryValidator();
        LongSummaryStatistics files = new LongSummaryStatistics();
        InputStream encoded = new PiecewiseInputStream() {
            @Override
            protected byte @Nullable [] nextPiece() {
                if (!entries.hasNext()) {
                    return null;
                }
                TreeEntry entry = entries.next();
                check.accept(entry);
                if (entry.getKind() == Kind.FILE) {
                    files.accept(entry.getContent().getSize());
                }
                visitor.accept(entry);
                return Manifest.encode(entry);
            }
        };
        MessageDigest digest = Chunks.newDigest();
        try {
            Blob blob = Blobs.cut(new DigestInputStream(encoded, digest), (name, chunk, offset) -> {});
            if (!blob.equals(tree.getManifest())
                    || !Arrays.equals(digest.digest(), tree.getFingerprint().bytes())
                    || files.getCount() != tree.getFiles()
                    || files.getSum() != tree.getBytes()) {
                throw new MalformedException(
                        "the manifest does not have the fingerprint and the counts that are claimed");
            }
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** Returns the contents of the remaining files. No reader looks at the content of a folder or a link. */
    public Stream<Blob> contents() {
        return StreamSupport.stream(Spliterators.spliteratorUnknownSize(this, Spliterator.ORDERED), false)
                .filter(entry -> entry.getKind() == Kind.FILE)
                .map(TreeEntry::getContent);
    }

    @Override
    public boolean hasNext() {
        try {
            ahead = ahead != null ? ahead : read();
            return ahead != null;
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    @Override
    public TreeEntry next() {
        TreeEntry entry = hasNext() ? ahead : null;
        if (entry == null) {
            throw new NoSuchElementException();
        }
        ahead = null;
        return entry;
    }

    private @Nullable TreeEntry read() throws IOException {
        byte[] header = input.readNBytes(Integer.BYTES);
        if (header.length == 0) {
            return null;
        }
        int signed = header.length < Integer.BYTES ? 0 : ByteBuffer.wrap(header).getInt();
        int length = Math.abs(signed);
        if (length < 0 || length > maxEntryBytes) {
            throw new MalformedException("an entry of the manifest has over %d bytes".formatted(maxEntryBytes));
        }
        byte[] entry = input.readNBytes(length);
        if (header.length < Integer.BYTES || entry.length < length) {
            throw new MalformedException("the manifest ends early");
        }
        return (TreeEntry) (signed < 0 ? Manifest.PRIVATE_ENTRIES : Manifest.ENTRIES).decodeUntrusted(entry, 0);
    }
}
