package io.waybill.intermezzo.cache;

import io.waybill.avro.ChunkRef;
import io.waybill.avro.fs.Inode;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;

/** Where the files are: a synced folder, or a mount's store. One thread calls it, except that any may settle a mount. */
public interface Cache extends AutoCloseable {
    /** Brings the index and the log up to date with what has happened here. */
    void scan() throws IOException;

    /** Whether the last scan is known to have missed something. */
    boolean wantsScan();

    /** Says that a file is not as the index has it. */
    void scanAgain();

    /** The file that should hold that content. Any thread may ask. */
    Optional<Path> fileOf(Inode inode);

    /** A large file's list of chunks, if it is still known from when the file was logged. */
    default Optional<byte[]> listOf(ChunkRef name) {
        return Optional.empty();
    }

    /** Follows the mirror as far as it can, if the catalog allows it. */
    void settle(Upstream upstream) throws IOException;

    /** What could not be read or written. */
    List<String> problems();

    @Override
    void close() throws IOException;
}
