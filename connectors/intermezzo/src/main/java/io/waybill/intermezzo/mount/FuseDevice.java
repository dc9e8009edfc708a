package io.waybill.intermezzo.mount;

import io.waybill.eventlog.base.Threads;
import io.waybill.intermezzo.posix.CLibrary;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;
import jnr.constants.platform.Errno;
import jnr.ffi.LibraryLoader;
import jnr.ffi.Memory;
import jnr.ffi.Pointer;
import org.jspecify.annotations.Nullable;

/**
 * The connection to the kernel's FUSE. libfuse only mounts and unmounts. Its Java bindings go by paths, with which two
 * versions of a file would share one page cache, and two links of a file would not; so the requests, which go by inode,
 * are read here.
 */
public final class FuseDevice {
    static final int MAX_WRITE = 128 * 1024;

    private static final String OPTIONS = "default_permissions,noatime,fsname=waybill,subtype=waybill";
    private static final int ANSWER_HEADER = 16;

    /** A thread is added whenever all are busy, since a request may wait for a fetch, and its interrupt must still be read. */
    private static final int MAX_THREADS = 1024;

    /** For jnr-ffi. The two with a number in their names have no other versions that a lookup could find. */
    @SuppressWarnings("IdentifierName")
    public interface Libfuse {
        int fuse_opt_add_arg(Pointer arguments, String argument);

        int fuse_mount_compat25(String point, Pointer arguments);

        void fuse_unmount_compat22(String point);
    }

    /** A request from the kernel. Its body is valid only until it is answered. */
    record Request(int opcode, long number, long node, ByteBuffer body) {}

    /** Answers requests, and throws a {@link PosixException} to fail one. */
    interface Handler {
        /** Returns a buffer that is positioned after the reply, or null for a request that takes no reply. */
        @Nullable
        ByteBuffer answer(Request request);
    }

    private final Libfuse libfuse =
            LibraryLoader.create(Libfuse.class).failImmediately().load("libfuse.so.2");
    private final CLibrary.Calls libc = CLibrary.calls();
    private final String point;
    private final Handler handler;
    private final AtomicInteger threads = new AtomicInteger();
    private final AtomicInteger idle = new AtomicInteger();
    private final CompletableFuture<Void> ended = new CompletableFuture<>();
    private int descriptor = -1;

    FuseDevice(Path point, Handler handler) {
        this.point = point.toString();
        this.handler = handler;
    }

    synchronized boolean mount() {
        Pointer arguments = Memory.allocateDirect(jnr.ffi.Runtime.getSystemRuntime(), 3 * Long.BYTES, true);
        Stream.of("waybill", "-o", OPTIONS).forEach(argument -> libfuse.fuse_opt_add_arg(arguments, argument));
        descriptor = libfuse.fuse_mount_compat25(point, arguments);
        if (descriptor >= 0) {
            addThread();
        }
        return descriptor >= 0;
    }

    /** Completes once the file system is unmounted, by anyone, and no program uses it any more. */
    CompletableFuture<Void> ended() {
        return ended;
    }

    synchronized void unmount() {
        if (descriptor >= 0 && !ended.isDone()) {
            libfuse.fuse_unmount_compat22(point);
        } else {
            ended.complete(null);
        }
    }

    private void addThread() {
        threads.incrementAndGet();
        idle.incrementAndGet();
        Threads.named("fuse").newThread(this::serve).start();
    }

    private void serve() {
        ByteBuffer buffer = ByteBuffer.allocateDirect(MAX_WRITE + 4096).order(ByteOrder.nativeOrder());
        while (!ended.isDone()) {
            long count = libc.read(descriptor, buffer.clear(), buffer.capacity());
            if (count > 0) {
                if (idle.decrementAndGet() == 0 && threads.get() < MAX_THREADS) {
                    addThread();
                }
                answer(buffer.limit((int) count));
                idle.incrementAndGet();
            } else if (!List.of(Errno.EINTR, Errno.EAGAIN, Errno.ENOENT).contains(CLibrary.lastError())) {
                ended.complete(null);
            }
        }
    }

    /** A request starts with its length, its opcode, the number to answer under, and its inode, in 40 bytes. */
    private void answer(ByteBuffer request) {
        ByteBuffer body;
        int error = 0;
        try {
            body = handler.answer(new Request(
                    request.getInt(4),
                    request.getLong(8),
                    request.getLong(16),
                    request.position(40).slice().order(request.order())));
        } catch (PosixException e) {
            body = ByteBuffer.allocate(0);
            error = -e.errno().intValue();
        }
        if (body != null) {
            int length = ANSWER_HEADER + body.position();
            // The write fails only if the kernel has stopped waiting.
            libc.write(
                    descriptor,
                    ByteBuffer.allocate(length)
                            .order(request.order())
                            .putInt(length)
                            .putInt(error)
                            .putLong(request.getLong(8))
                            .put(body.flip())
                            .array(),
                    length);
        }
    }
}
