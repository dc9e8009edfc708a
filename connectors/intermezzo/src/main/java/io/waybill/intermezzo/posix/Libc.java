package io.waybill.intermezzo.posix;

import io.waybill.eventlog.base.Futures;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.FileSystemException;
import java.nio.file.Path;
import jnr.constants.platform.Errno;
import jnr.ffi.LibraryLoader;
import jnr.ffi.Platform;
import jnr.ffi.Pointer;
import jnr.ffi.annotations.In;
import jnr.ffi.annotations.Out;
import jnr.ffi.types.size_t;
import jnr.ffi.types.ssize_t;
import org.jspecify.annotations.Nullable;

/** The C library. The first call loads it, and throws a {@link LinkageError} where that cannot be done. */
public final class Libc {
    private static final String ACCESS_LIST = "system.posix_acl_access";

    /** The most that an extended attribute holds. */
    private static final int MAX_ATTRIBUTE_BYTES = 64 * 1024;

    /** For jnr-ffi. */
    public interface Calls {
        @ssize_t
        long read(int descriptor, ByteBuffer buffer, @size_t long count);

        @ssize_t
        long write(int descriptor, @In byte[] bytes, @size_t long count);

        String strerror(int number);

        @Nullable
        Pointer opendir(String path);

        int closedir(Pointer folder);

        @ssize_t
        long lgetxattr(String path, String name, @Out byte[] value, @size_t long size);

        int lsetxattr(String path, String name, @In byte[] value, @size_t long size, int flags);
    }

    private static final class Loaded {
        static final Calls CALLS = LibraryLoader.create(Calls.class)
                .failImmediately()
                .load(Platform.getNativePlatform().getStandardCLibraryName());
    }

    private Libc() {}

    public static Calls calls() {
        return Loaded.CALLS;
    }

    /** That of this thread's last call. */
    public static Errno lastError() {
        return Errno.valueOf(jnr.ffi.Runtime.getSystemRuntime().getLastError());
    }

    /**
     * Whether a failure of the JDK's had that error number. The JDK keeps only what {@code strerror} says of the number,
     * in the language of this process, so the same call is asked here.
     */
    public static boolean failedWith(Throwable failure, Errno errno) {
        return String.valueOf(Futures.rootOf(failure).getMessage()).endsWith(calls().strerror(errno.intValue()));
    }

    /** Whether the folder is a mount whose process has gone. */
    public static boolean isDeadMount(Path folder) {
        Pointer opened = calls().opendir(folder.toString());
        if (opened == null) {
            return lastError() == Errno.ENOTCONN;
        }
        calls().closedir(opened);
        return false;
    }

    /** Gives a file that will replace another that one's access control list. Only Linux is known to have one. */
    public static void copyAccessList(Path old, Path fresh) throws IOException {
        byte[] list = new byte[MAX_ATTRIBUTE_BYTES];
        long length;
        try {
            length = System.getProperty("os.name").equals("Linux")
                    ? calls().lgetxattr(old.toString(), ACCESS_LIST, list, list.length)
                    : -1;
        } catch (LinkageError unavailable) {
            return;
        }
        if (length > 0 && calls().lsetxattr(fresh.toString(), ACCESS_LIST, list, length, 0) != 0) {
            throw new FileSystemException(
                    old.toString(),
                    null,
                    "its access control list cannot be kept: " + lastError().name());
        }
    }
}
