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

/** Calls the C library. The first call loads it, and throws a {@link LinkageError} where that cannot be done. */
public final class CLibrary {
    private static final String ACCESS_LIST = "system.posix_acl_access";

    private static final int MAX_ATTRIBUTE_BYTES = 64 * 1024;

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

    private CLibrary() {}

    public static Calls calls() {
        return Loaded.CALLS;
    }

    /** Returns the error number of this thread's last call. */
    public static Errno lastError() {
        return Errno.valueOf(jnr.ffi.Runtime.getSystemRuntime().getLastError());
    }

    /**
     * Whether a JDK failure had that error number. The JDK keeps only the localized text of {@code strerror}, so that
     * is compared.
     */
    public static boolean failedWith(Throwable failure, Errno errno) {
        return String.valueOf(Futures.rootOf(failure).getMessage()).endsWith(calls().strerror(errno.intValue()));
    }

    public static boolean isDeadMount(Path folder) {
        Pointer opened = calls().opendir(folder.toString());
        if (opened == null) {
            return lastError() == Errno.ENOTCONN;
        }
        calls().closedir(opened);
        return false;
    }

    /** Copies a file's access control list to the file that will replace it. This does nothing except on Linux. */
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
