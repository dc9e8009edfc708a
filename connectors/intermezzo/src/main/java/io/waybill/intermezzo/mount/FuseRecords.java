package io.waybill.intermezzo.mount;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import com.sun.security.auth.module.UnixSystem;
import io.waybill.avro.Kind;
import io.waybill.eventlog.Names;
import io.waybill.fs.rules.state.Inodes;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.CharacterCodingException;
import java.nio.file.FileStore;
import java.util.List;
import java.util.function.IntPredicate;
import java.util.stream.LongStream;
import jnr.constants.platform.Errno;

/** Reads and writes the structures of the kernel's {@code fuse.h} 7.26, which differ between processors only in byte order. */
final class FuseRecords {
    private static final int MINOR = 26;
    private static final long SECOND = 1_000_000_000;

    /** For how long the kernel may trust a name or its attributes, since another replica may change them. */
    private static final long VALID_SECONDS = 1;

    /** The flags for parallel reads, truncation within an open, large writes, and parallel lookups. */
    private static final int FEATURES = 1 | 1 << 3 | 1 << 5 | 1 << 18;

    private static final long KERNEL_ROOT = 1;
    private static final int DIRECTORY_ENTRY = 24;

    /** The kernel asks for up to 32 pages at once, and a page has up to 64 KiB. */
    private static final int MAX_READ = 2 << 20;

    private final UnixSystem user = new UnixSystem();

    static ByteBuffer buffer(int bytes) {
        return ByteBuffer.allocate(bytes).order(ByteOrder.nativeOrder());
    }

    /** Converts the kernel's node id to the volume's inode number. */
    static long numberOf(long node) {
        return node == KERNEL_ROOT ? Inodes.ROOT : node;
    }

    /** Reads the next name of a request, and fails with {@code ifNotText} if it is not UTF-8. */
    static String name(ByteBuffer body, Errno ifNotText) {
        int length = 0;
        while (body.get(body.position() + length) != 0) {
            length++;
        }
        ByteBuffer bytes = body.slice(body.position(), length);
        body.position(body.position() + length + 1);
        try {
            return UTF_8.newDecoder().decode(bytes).toString();
        } catch (CharacterCodingException e) {
            throw new PosixException(ifNotText, e);
        }
    }

    /** How many bytes a read of a file or folder asks for. */
    static int roomIn(ByteBuffer body) {
        int maxBytes = body.getInt(16);
        PosixException.require(maxBytes >= 0 && maxBytes <= MAX_READ, Errno.EINVAL);
        return maxBytes;
    }

    static AttributeChange changeIn(ByteBuffer body) {
        int valid = body.getInt(0);
        IntPredicate has = bit -> (valid & 1 << bit) != 0;
        long now = MountNamespace.now();
        return new AttributeChange(
                has.test(0) ? body.getInt(68) : null,
                has.test(1) ? body.getInt(76) : null,
                has.test(2) ? body.getInt(80) : null,
                has.test(3) ? body.getLong(16) : null,
                has.test(4) ? Long.valueOf(has.test(7) ? now : nanos(body.getLong(32), body.getInt(56))) : null,
                has.test(5) ? Long.valueOf(has.test(8) ? now : nanos(body.getLong(40), body.getInt(60))) : null);
    }

    static ByteBuffer greeting(ByteBuffer offer) {
        return buffer(64)
                .putInt(7)
                .putInt(MINOR)
                .putInt(offer.getInt(8))
                .putInt(offer.getInt(12) & FEATURES)
                .putInt(0)
                .putInt(FuseDevice.MAX_WRITE)
                .putInt(1)
                .position(64);
    }

    /** Encodes a lookup's reply, with room for the handle that follows it for a new file. */
    ByteBuffer entry(InodeStatus status) {
        return describe(
                status,
                buffer(144)
                        .putLong(nodeOf(status.number()))
                        .putLong(0)
                        .putLong(VALID_SECONDS)
                        .putLong(VALID_SECONDS)
                        .putLong(0));
    }

    ByteBuffer attributes(InodeStatus status) {
        return describe(status, buffer(104).putLong(VALID_SECONDS).putLong(0));
    }

    /** Encodes as many entries as fit, starting at index {@code from}. */
    static ByteBuffer listing(List<MountNamespace.Entry> entries, long from, int maxBytes) {
        ByteBuffer page = buffer(maxBytes);
        for (long place = from; place < entries.size(); place++) {
            MountNamespace.Entry entry = entries.get((int) place);
            byte[] name = entry.name().getBytes(UTF_8);
            int end = page.position() + DIRECTORY_ENTRY + (name.length + 7) / 8 * 8;
            if (end > maxBytes) {
                break;
            }
            page.putLong(nodeOf(entry.number()))
                    .putLong(place + 1)
                    .putInt(name.length)
                    .putInt(typeOf(entry.kind()) >> 12)
                    .put(name)
                    .position(end);
        }
        return page;
    }

    static ByteBuffer space(FileStore disk) throws IOException {
        long block = disk.getBlockSize();
        long free = disk.getUsableSpace() / block;
        return buffer(80)
                .putLong(disk.getTotalSpace() / block)
                .putLong(free)
                .putLong(free)
                .putLong(0)
                .putLong(0)
                .putInt((int) block)
                .putInt(Names.MAX_BYTES)
                .putInt((int) block)
                .position(80);
    }

    static int typeOf(Kind kind) {
        return switch (kind) {
            case FOLDER -> 0040000;
            case LINK -> 0120000;
            case FILE -> 0100000;
        };
    }

    private ByteBuffer describe(InodeStatus status, ByteBuffer out) {
        long[] times = {
            status.accessedNanos(), status.modifiedNanos(), status.local().getChangedNanos()
        };
        out.putLong(nodeOf(status.number())).putLong(status.size()).putLong((status.size() + 511) / 512);
        LongStream.of(times).forEach(time -> out.putLong(Math.floorDiv(time, SECOND)));
        LongStream.of(times).forEach(time -> out.putInt((int) Math.floorMod(time, SECOND)));
        return out.putInt(typeOf(status.inode().getKind()) | status.mode())
                .putInt(status.links())
                .putInt(requireNonNullElse(status.local().getOwner(), (int) user.getUid()))
                .putInt(requireNonNullElse(status.local().getGroup(), (int) user.getGid()))
                .putInt(0)
                .putInt(4096)
                .putInt(0);
    }

    private static long nodeOf(long number) {
        return number == Inodes.ROOT ? KERNEL_ROOT : number;
    }

    /** Clamps a time that is out of range, as a disk's file system does. */
    private static long nanos(long seconds, int fraction) {
        long limit = Long.MAX_VALUE / SECOND - 1;
        return Math.max(-limit, Math.min(seconds, limit)) * SECOND + fraction;
    }
}
