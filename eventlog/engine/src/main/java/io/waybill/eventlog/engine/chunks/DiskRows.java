package io.waybill.eventlog.engine.chunks;

import io.waybill.eventlog.Fault;
import io.waybill.eventlog.decide.Rows;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.RejectedExecutionException;
import java.util.function.Consumer;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import org.rocksdb.CompressionType;
import org.rocksdb.InfoLogLevel;
import org.rocksdb.Options;
import org.rocksdb.RocksDB;
import org.rocksdb.RocksDBException;
import org.rocksdb.RocksIterator;
import org.rocksdb.WriteOptions;

/** Keeps rows in a RocksDB of their own. Calls are serialised, because one that raced with {@link #close} would crash the JVM. */
public final class DiskRows implements Rows, AutoCloseable {
    private static final int PAGE_ROWS = 1000;

    /** This key sorts above every key that starts with a digest. */
    private static final byte[] ABOVE_ALL = HexFormat.of().parseHex("ff".repeat(34));

    private final Path folder;
    private final boolean scratch;
    private final Options options;
    private final WriteOptions writing;
    private final RocksDB db;
    private boolean closed;

    private DiskRows(Path folder, boolean scratch) {
        RocksDB.loadLibrary();
        this.folder = folder;
        this.scratch = scratch;
        options = new Options()
                .setCreateIfMissing(true)
                .setWriteBufferSize(8 << 20)
                .setCompressionType(CompressionType.NO_COMPRESSION)
                .setStatsDumpPeriodSec(0)
                .setAllowFAllocate(false)
                .setInfoLogLevel(InfoLogLevel.ERROR_LEVEL);
        writing = new WriteOptions().setDisableWAL(scratch);
        try {
            db = RocksDB.open(options, Files.createDirectories(folder).toString());
        } catch (IOException | RocksDBException e) {
            throw fault(e);
        }
    }

    /** Opens a database that outlives the process. A crash loses only the latest writes. */
    static DiskRows persistent(Path folder) {
        return new DiskRows(folder, false);
    }

    /** Creates a database that is deleted when it is closed. */
    public static DiskRows scratch(Path parent) {
        return new DiskRows(parent.resolve("rebuild-" + UUID.randomUUID()), true);
    }

    @Override
    public synchronized byte @Nullable [] get(byte[] key) {
        try {
            return open().get(key);
        } catch (RocksDBException e) {
            throw fault(e);
        }
    }

    @Override
    public synchronized void put(byte[] key, byte @Nullable [] value) {
        try {
            if (value == null) {
                open().delete(writing, key);
            } else {
                open().put(writing, key, value);
            }
        } catch (RocksDBException e) {
            throw fault(e);
        }
    }

    @Override
    public synchronized void scan(byte[] from, byte[] to, Predicate<Row> visitor) {
        try (RocksIterator rows = open().newIterator()) {
            rows.seek(from);
            while (rows.isValid()
                    && Arrays.compareUnsigned(rows.key(), to) < 0
                    && visitor.test(new Row(rows.key(), rows.value()))) {
                rows.next();
            }
            rows.status();
        } catch (RocksDBException e) {
            throw fault(e);
        }
    }

    /**
     * Visits every row, a page at a time. Unlike {@link #scan}, this holds no lock while the visitor runs, so the
     * visitor may take other locks, and a long walk keeps nobody waiting.
     */
    void forEachUnlocked(Consumer<Row> visitor) {
        byte[] from = {};
        while (true) {
            List<Row> page = new ArrayList<>();
            scan(from, ABOVE_ALL, row -> page.add(row) && page.size() < PAGE_ROWS);
            page.forEach(visitor);
            if (page.size() < PAGE_ROWS) {
                return;
            }
            byte[] last = page.get(PAGE_ROWS - 1).key();
            from = Arrays.copyOf(last, last.length + 1);
        }
    }

    @Override
    public synchronized void close() {
        closed = true;
        db.close();
        writing.close();
        try (options) {
            if (scratch) {
                RocksDB.destroyDB(folder.toString(), options);
            }
        } catch (RocksDBException e) {
            throw fault(e);
        }
    }

    private RocksDB open() {
        if (closed) {
            throw new RejectedExecutionException("the node is stopping");
        }
        return db;
    }

    private Fault fault(Exception cause) {
        return new Fault("cannot use " + folder + ": " + cause.getMessage(), cause);
    }
}
