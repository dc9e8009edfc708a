package io.waybill.intermezzo.mount;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.sun.security.auth.module.UnixSystem;
import io.waybill.avro.RefusalKind;
import io.waybill.avro.fs.Inode;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.trees.Disk;
import io.waybill.intermezzo.cache.Observer;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.FileStore;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import jnr.constants.platform.Errno;
import jnr.constants.platform.OpenFlags;
import jnr.ffi.Pointer;
import jnr.ffi.Struct;
import org.jspecify.annotations.Nullable;
import ru.serce.jnrfuse.FuseFillDir;
import ru.serce.jnrfuse.FuseStubFS;
import ru.serce.jnrfuse.struct.FileStat;
import ru.serce.jnrfuse.struct.FuseFileInfo;
import ru.serce.jnrfuse.struct.Statvfs;
import ru.serce.jnrfuse.struct.Timespec;

/** Turns the kernel's calls into a volume's, and failures into error numbers. */
final class FuseCalls extends FuseStubFS {
    private static final long SECOND = 1_000_000_000;
    private static final long UTIME_NOW = (1L << 30) - 1;
    private static final long UTIME_OMIT = (1L << 30) - 2;

    /** In libfuse 2.9 the flags follow this many functions. The binding does not name them. */
    private static final int FUNCTIONS_BEFORE_FLAGS = 38;

    /** Without it a call that sets only the modification time, as tar's does, is dropped. */
    private static final int FLAG_UTIME_OMIT_OK = 4;

    private interface Action {
        void run() throws IOException;
    }

    private interface Counted {
        int run() throws IOException;
    }

    private final Volume volume;
    private final FileStore disk;
    private final Observer observer;
    private final UnixSystem user = new UnixSystem();
    private final CompletableFuture<Void> started = new CompletableFuture<>();

    FuseCalls(Volume volume, FileStore disk, Observer observer) {
        this.volume = volume;
        this.disk = disk;
        this.observer = observer;
        Struct.getMemory(fuseOperations)
                .putInt(
                        (long) FUNCTIONS_BEFORE_FLAGS
                                * fuseOperations.getRuntime().addressSize(),
                        FLAG_UTIME_OMIT_OK);
    }

    CompletableFuture<Void> started() {
        return started;
    }

    @Override
    public @Nullable Pointer init(Pointer connection) {
        started.complete(null);
        return null;
    }

    @Override
    public int getattr(String path, FileStat stat) {
        return run(path, () -> describe(volume.stat(inside(path)), stat));
    }

    @Override
    public int fgetattr(String path, FileStat stat, FuseFileInfo info) {
        return getattr(path, stat);
    }

    @Override
    public int readdir(String path, Pointer buffer, FuseFillDir filler, long offset, FuseFileInfo info) {
        return run(path, () -> {
            filler.apply(buffer, ".", null, 0);
            filler.apply(buffer, "..", null, 0);
            volume.list(inside(path)).forEach(inode -> filler.apply(buffer, inode.getName(), null, 0));
        });
    }

    @Override
    public int readlink(String path, Pointer buffer, long size) {
        return run(path, () -> {
            byte[] target = volume.stat(inside(path)).getTarget().getBytes(UTF_8);
            int length = (int) Math.min(target.length, size - 1);
            buffer.put(0, target, 0, length);
            buffer.putByte(length, (byte) 0);
        });
    }

    @Override
    public int mkdir(String path, long mode) {
        return run(path, () -> volume.mkdir(inside(path)));
    }

    @Override
    public int mknod(String path, long mode, long device) {
        return (mode & FileStat.S_IFMT) == FileStat.S_IFREG
                ? run(path, () -> volume.release(volume.create(inside(path), isExecutable(mode))))
                : -Errno.EPERM.intValue();
    }

    @Override
    public int symlink(String target, String path) {
        return run(path, () -> volume.symlink(inside(path), target));
    }

    @Override
    public int link(String existing, String path) {
        return run(path, () -> volume.link(inside(existing), inside(path)));
    }

    @Override
    public int unlink(String path) {
        return run(path, () -> volume.remove(inside(path), false));
    }

    @Override
    public int rmdir(String path) {
        return run(path, () -> volume.remove(inside(path), true));
    }

    @Override
    public int rename(String from, String to) {
        return run(from, () -> volume.rename(inside(from), inside(to)));
    }

    @Override
    public int chmod(String path, long mode) {
        return run(path, () -> volume.setExecutable(inside(path), isExecutable(mode)));
    }

    /** Owners are not replicated. It succeeds so that copying tools do. */
    @Override
    public int chown(String path, long uid, long gid) {
        return 0;
    }

    @Override
    public int utimens(String path, Timespec[] times) {
        long nanos = times[1].tv_nsec.longValue();
        return nanos == UTIME_OMIT
                ? 0
                : run(
                        path,
                        () -> volume.setModified(
                                inside(path),
                                nanos == UTIME_NOW ? Namespace.now() : times[1].tv_sec.get() * SECOND + nanos));
    }

    @Override
    public int create(String path, long mode, FuseFileInfo info) {
        return run(path, () -> info.fh.set(volume.create(inside(path), isExecutable(mode))));
    }

    @Override
    public int open(String path, FuseFileInfo info) {
        int flags = info.flags.get();
        boolean writes = (flags & (OpenFlags.O_WRONLY.intValue() | OpenFlags.O_RDWR.intValue())) != 0;
        return run(
                path,
                () -> info.fh.set(volume.open(inside(path), writes, (flags & OpenFlags.O_TRUNC.intValue()) != 0)));
    }

    @Override
    public int read(String path, Pointer buffer, long size, long offset, FuseFileInfo info) {
        return count(path, () -> {
            byte[] bytes = new byte[(int) size];
            int count = volume.file(info.fh.get()).read(ByteBuffer.wrap(bytes), offset);
            buffer.put(0, bytes, 0, count);
            return count;
        });
    }

    @Override
    public int write(String path, Pointer buffer, long size, long offset, FuseFileInfo info) {
        return count(path, () -> {
            byte[] bytes = new byte[(int) size];
            buffer.get(0, bytes, 0, bytes.length);
            if ((info.flags.get() & OpenFlags.O_APPEND.intValue()) != 0) {
                volume.append(info.fh.get(), ByteBuffer.wrap(bytes));
            } else {
                volume.write(info.fh.get(), ByteBuffer.wrap(bytes), offset);
            }
            return bytes.length;
        });
    }

    @Override
    public int truncate(String path, long size) {
        return run(path, () -> volume.truncate(inside(path), size));
    }

    @Override
    public int ftruncate(String path, long size, FuseFileInfo info) {
        return run(path, () -> volume.file(info.fh.get()).truncate(size));
    }

    @Override
    public int flush(String path, FuseFileInfo info) {
        return run(path, () -> volume.file(info.fh.get()).flush());
    }

    @Override
    public int release(String path, FuseFileInfo info) {
        return run(path, () -> volume.release(info.fh.get()));
    }

    @Override
    public int fsync(String path, int onlyData, FuseFileInfo info) {
        return run(path, () -> volume.force(info.fh.get()));
    }

    @Override
    public int fsyncdir(String path, FuseFileInfo info) {
        return run(path, () -> volume.force(null));
    }

    @Override
    public int statfs(String path, Statvfs space) {
        return run(path, () -> {
            long block = disk.getBlockSize();
            space.f_bsize.set(block);
            space.f_frsize.set(block);
            space.f_blocks.set(disk.getTotalSpace() / block);
            space.f_bfree.set(disk.getUsableSpace() / block);
            space.f_bavail.set(disk.getUsableSpace() / block);
            space.f_namemax.set(Names.MAX_BYTES);
        });
    }

    private void describe(Inode inode, FileStat stat) {
        long size = inode.getContent().getSize() + inode.getTarget().getBytes(UTF_8).length;
        stat.st_mode.set(
                switch (inode.getKind()) {
                    case FOLDER -> FileStat.S_IFDIR | 0755;
                    case LINK -> FileStat.S_IFLNK | 0777;
                    case FILE -> FileStat.S_IFREG | (inode.getExecutable() ? 0755 : 0644);
                });
        stat.st_nlink.set(1);
        stat.st_uid.set(user.getUid());
        stat.st_gid.set(user.getGid());
        stat.st_size.set(size);
        stat.st_blocks.set((size + 511) / 512);
        for (Timespec time : List.of(stat.st_atim, stat.st_mtim, stat.st_ctim)) {
            time.tv_sec.set(Math.floorDiv(inode.getModifiedNanos(), SECOND));
            time.tv_nsec.set(Math.floorMod(inode.getModifiedNanos(), SECOND));
        }
    }

    private int run(String path, Action action) {
        return count(path, () -> {
            action.run();
            return 0;
        });
    }

    /** The binding would take an exception for success. */
    private int count(String path, Counted call) {
        try {
            return call.run();
        } catch (PosixException e) {
            return -e.errno().intValue();
        } catch (IOException | RuntimeException e) {
            if (e instanceof RefusedException refused && refused.refusal().getKind() == RefusalKind.UNAVAILABLE) {
                return -Errno.EHOSTDOWN.intValue();
            }
            observer.note(path + ": " + (e instanceof IOException io ? Disk.describe(io) : e));
            return -(String.valueOf(e.getMessage()).contains("No space left") ? Errno.ENOSPC : Errno.EIO).intValue();
        }
    }

    private static boolean isExecutable(long mode) {
        return (mode & FileStat.S_IXUSR) != 0;
    }

    private static String inside(String path) {
        return path.substring(1);
    }
}
