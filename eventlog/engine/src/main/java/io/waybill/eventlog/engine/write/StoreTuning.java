package io.waybill.eventlog.engine.write;

import java.util.Map;
import org.apache.kafka.streams.state.RocksDBConfigSetter;
import org.rocksdb.BlockBasedTableConfig;
import org.rocksdb.Cache;
import org.rocksdb.CompressionType;
import org.rocksdb.LRUCache;
import org.rocksdb.Options;

/** Bounds RocksDB's memory: every store of the process shares one block cache, which holds their indexes too. */
public final class StoreTuning implements RocksDBConfigSetter {
    private static final Cache BLOCKS = new LRUCache(48 << 20);

    @Override
    public void setConfig(String store, Options options, Map<String, Object> settings) {
        BlockBasedTableConfig table = (BlockBasedTableConfig) options.tableFormatConfig();
        options.setTableFormatConfig(
                table.setBlockCache(BLOCKS).setCacheIndexAndFilterBlocks(true).setBlockSize(16 * 1024));
        // Large rows are written once, beside the tree, so that compactions need not copy them again and again.
        options.setEnableBlobFiles(true).setMinBlobSize(4096).setEnableBlobGarbageCollection(true);
        options.setBlobCompressionType(CompressionType.LZ4_COMPRESSION);
        options.setMaxWriteBufferNumber(2);
        options.setStatsDumpPeriodSec(0);
        // Each store would reserve megabytes that it may never use.
        options.setAllowFAllocate(false);
    }

    @Override
    public void close(String store, Options options) {
        // The cache outlives each store.
    }
}
