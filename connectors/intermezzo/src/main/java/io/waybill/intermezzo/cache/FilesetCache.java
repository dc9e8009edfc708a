package io.waybill.intermezzo.cache;

import io.waybill.avro.ChunkRef;
import io.waybill.avro.fs.Inode;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;

/** A fileset's local files: a synced folder, or a mount's store. One thread calls it, but any thread may update a mount. */
public interface FilesetCache extends AutoCloseable {
    /** Brings the index and the log up to date with local changes. */
    void scan() throws IOException;

    /** Whether the last scan is known to have missed something. */
    boolean wantsScan();

    /** Asks for another scan, because a file differs from the index. */
    void scanAgain();

    /** Returns the file that should hold an inode's content. Any thread may call this. */
    Optional<Path> fileOf(Inode inode);

    /** Returns a large file's chunk list, if it is still known from when the file was logged. */
    default Optional<byte[]> findChunkList(ChunkRef ref) {
        return Optional.empty();
    }

    /** Applies the mirror's changes to the local files, as far as the catalog allows. */
    void applyRemoteChanges(Upstream upstream) throws IOException;

    /** Describes the files that could not be read or written. */
    List<String> problems();

    @Override
    void close() throws IOException;
}
