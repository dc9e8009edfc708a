package io.waybill.eventlog.net;

import jnr.ffi.Pointer;
import jnr.ffi.annotations.In;
import jnr.ffi.annotations.Out;
import jnr.ffi.types.size_t;
import jnr.ffi.types.ssize_t;
import org.jspecify.annotations.Nullable;

/** Declares the calls of Linux's C library that the JDK lacks. The interface is public because jnr-ffi implements it. */
public interface LibC {
    int socket(int domain, int type, int protocol);

    @ssize_t
    long send(int socket, @In byte[] bytes, @size_t long length, int flags);

    @ssize_t
    long recv(int socket, @Out byte[] bytes, @size_t long length, int flags);

    int close(int descriptor);

    int geteuid();

    @Nullable
    Pointer getpwuid(int user);

    @Nullable
    Pointer getgrnam(String group);

    int getgrouplist(Pointer user, int primaryGroup, @Out int[] groups, int[] count);
}
