package io.waybill.intermezzo.mount;

import static io.waybill.intermezzo.mount.FuseRecords.buffer;
import static io.waybill.intermezzo.mount.FuseRecords.name;
import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.avro.Kind;
import io.waybill.avro.RefusalKind;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.trees.FileOperations;
import io.waybill.intermezzo.cache.CacheObserver;
import io.waybill.intermezzo.posix.CLibrary;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.FileStore;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import jnr.constants.platform.Errno;
import jnr.constants.platform.OpenFlags;
import org.jspecify.annotations.Nullable;

/** Turns the kernel's FUSE requests into calls on a {@link MountVolume}, and failures into error numbers. */
final class FuseCalls implements FuseDevice.Handler {
    private static final int TYPE = 0170000;
    private static final int WRITES = OpenFlags.O_WRONLY.intValue() | OpenFlags.O_RDWR.intValue();
    private static final int NO_REPLACE = 1;

    /** The errors of the cache's own disk that are passed on to programs unchanged. */
    private static final List<Errno> PASSED_ON = List.of(Errno.ENOSPC, Errno.EDQUOT, Errno.EFBIG);

    private enum Opcode {
        LOOKUP(1),
        FORGET(2),
        GETATTR(3),
        SETATTR(4),
        READLINK(5),
        SYMLINK(6),
        MKNOD(8),
        MKDIR(9),
        UNLINK(10),
        RMDIR(11),
        RENAME(12),
        LINK(13),
        OPEN(14),
        READ(15),
        WRITE(16),
        STATFS(17),
        RELEASE(18),
        FSYNC(20),
        FLUSH(25),
        INIT(26),
        OPENDIR(27),
        READDIR(28),
        RELEASEDIR(29),
        FSYNCDIR(30),
        CREATE(35),
        INTERRUPT(36),
        BATCH_FORGET(42),
        RENAME2(45);

        private static final Map<Integer, Opcode> BY_NUMBER =
                Stream.of(values()).collect(Collectors.toMap(opcode -> opcode.number, opcode -> opcode));

        private final int number;

        Opcode(int number) {
            this.number = number;
        }
    }

    private final MountVolume volume;
    private final FileStore disk;
    private final CacheObserver observer;
    private final FuseRecords records = new FuseRecords();
    private final FuseInterrupts interrupts = new FuseInterrupts();

    /** What each open folder held when it was last read from its start, so that no name is skipped or repeated. */
    private final Map<Long, List<MountNamespace.Entry>> listings = new ConcurrentHashMap<>();

    private final AtomicLong folderHandles = new AtomicLong();

    FuseCalls(MountVolume volume, FileStore disk, CacheObserver observer) {
        this.volume = volume;
        this.disk = disk;
        this.observer = observer;
    }

    @Override
    public @Nullable ByteBuffer answer(FuseDevice.Request request) {
        Opcode opcode = Opcode.BY_NUMBER.get(request.opcode());
        if (opcode == null) {
            throw new PosixException(Errno.ENOSYS);
        }
        interrupts.begin(request.number());
        try {
            return answer(opcode, FuseRecords.numberOf(request.node()), request.body());
        } catch (PosixException e) {
            throw e;
        } catch (IOException | RuntimeException e) {
            if (e instanceof RefusedException refused && refused.refusal().getKind() == RefusalKind.UNAVAILABLE) {
                throw new PosixException(Errno.EHOSTDOWN, e);
            }
            observer.note(opcode.name().toLowerCase(Locale.ROOT) + " failed: "
                    + (e instanceof IOException io ? FileOperations.describe(io) : e));
            throw new PosixException(
                    PASSED_ON.stream()
                            .filter(errno -> CLibrary.failedWith(e, errno))
                            .findFirst()
                            .orElse(Errno.EIO),
                    e);
        } finally {
            interrupts.end(request.number());
        }
    }

    private @Nullable ByteBuffer answer(Opcode opcode, long number, ByteBuffer in) throws IOException {
        return switch (opcode) {
            case FORGET, BATCH_FORGET -> null;
            case INTERRUPT -> {
                // Another thread may have read the request and not begun it. The kernel then asks again.
                PosixException.require(interrupts.interrupt(in.getLong(0)), Errno.EAGAIN);
                yield null;
            }
            case INIT -> FuseRecords.greeting(in);
            case STATFS -> FuseRecords.space(disk);
            case LOOKUP -> records.entry(volume.lookup(number, name(in, Errno.ENOENT)));
            case GETATTR -> records.attributes(volume.stat(number));
            case SETATTR -> records.attributes(volume.change(number, FuseRecords.changeIn(in)));
            case READLINK -> {
                byte[] target = volume.stat(number).inode().getTarget().getBytes(UTF_8);
                yield buffer(target.length).put(target);
            }
            case SYMLINK -> records.entry(volume.symlink(number, newName(in), newName(in)));
            case MKDIR -> records.entry(volume.create(number, newName(in.position(8)), Kind.FOLDER, in.getInt(0)));
            case MKNOD -> {
                PosixException.require((in.getInt(0) & TYPE) == FuseRecords.typeOf(Kind.FILE), Errno.EPERM);
                yield records.entry(volume.create(number, newName(in.position(16)), Kind.FILE, in.getInt(0)));
            }
            case CREATE -> create(number, in);
            case LINK -> records.entry(volume.link(FuseRecords.numberOf(in.getLong()), number, newName(in)));
            case OPEN -> buffer(16).putLong(open(number, in.getInt(0))).putLong(0);
            case READ -> volume.file(in.getLong(0)).read(buffer(FuseRecords.roomIn(in)), in.getLong(8));
            case WRITE -> {
                volume.write(in.getLong(0), in.slice(40, in.getInt(16)), in.getLong(8));
                yield buffer(8).putInt(in.getInt(16)).putInt(0);
            }
            case OPENDIR -> buffer(16).putLong(folderHandles.incrementAndGet()).putLong(0);
            case READDIR -> {
                if (in.getLong(8) == 0 || !listings.containsKey(in.getLong(0))) {
                    listings.put(in.getLong(0), volume.list(number));
                }
                yield FuseRecords.listing(
                        listings.getOrDefault(in.getLong(0), List.of()), in.getLong(8), FuseRecords.roomIn(in));
            }
            default -> {
                act(opcode, number, in);
                yield buffer(0);
            }
        };
    }

    /** Serves the requests whose reply has no body. */
    private void act(Opcode opcode, long number, ByteBuffer in) throws IOException {
        switch (opcode) {
            case UNLINK, RMDIR -> volume.remove(number, name(in, Errno.ENOENT), opcode == Opcode.RMDIR);
            case RENAME, RENAME2 -> {
                int flags = opcode == Opcode.RENAME ? 0 : in.getInt(8);
                PosixException.require((flags & ~NO_REPLACE) == 0, Errno.EINVAL);
                volume.rename(
                        number,
                        name(in.position(opcode == Opcode.RENAME ? 8 : 16), Errno.ENOENT),
                        FuseRecords.numberOf(in.getLong(0)),
                        newName(in),
                        flags == 0);
            }
            case FLUSH -> volume.file(in.getLong(0)).flush();
            case RELEASE -> volume.release(in.getLong(0));
            case RELEASEDIR -> listings.remove(in.getLong(0));
            case FSYNC -> volume.force(in.getLong(0));
            case FSYNCDIR -> volume.force(null);
            default -> throw new PosixException(Errno.ENOSYS);
        }
    }

    /** Creates and opens a file. Another replica may have created it since the kernel's lookup. */
    private ByteBuffer create(long folder, ByteBuffer in) throws IOException {
        String name = newName(in.position(16));
        int flags = in.getInt(0);
        InodeStatus status;
        try {
            status = volume.create(folder, name, Kind.FILE, in.getInt(4));
        } catch (PosixException e) {
            throw e.errno() == Errno.EEXIST && (flags & OpenFlags.O_EXCL.intValue()) == 0
                    ? new PosixException(Errno.ESTALE, e)
                    : e;
        }
        return records.entry(status)
                .putLong(volume.open(status.number(), false, false))
                .putLong(0);
    }

    private long open(long number, int flags) throws IOException {
        return volume.open(number, (flags & WRITES) != 0, (flags & OpenFlags.O_TRUNC.intValue()) != 0);
    }

    private static String newName(ByteBuffer in) {
        return name(in, Errno.EILSEQ);
    }
}
