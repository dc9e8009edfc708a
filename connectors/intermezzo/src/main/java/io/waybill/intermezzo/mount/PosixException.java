package io.waybill.intermezzo.mount;

import jnr.constants.platform.Errno;
import org.jspecify.annotations.Nullable;

/** Fails a file system call with an error number. */
final class PosixException extends RuntimeException {
    private static final long serialVersionUID = 1L;

    private final Errno errno;

    PosixException(Errno errno) {
        this(errno, null);
    }

    PosixException(Errno errno, @Nullable Throwable cause) {
        super(errno.name(), cause, false, false);
        this.errno = errno;
    }

    static void require(boolean met, Errno otherwise) {
        if (!met) {
            throw new PosixException(otherwise);
        }
    }

    Errno errno() {
        return errno;
    }
}
