package io.waybill.eventlog.net;

import io.waybill.eventlog.trees.FileOperations;
import java.io.IOException;
import java.net.ConnectException;
import java.net.UnixDomainSocketAddress;
import java.nio.channels.SocketChannel;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;

/** Prepares the file of a Unix socket for a new listener. */
public final class UnixSockets {
    private UnixSockets() {}

    /** Removes a socket that a dead process has left at the path. Throws if anything else is there. */
    public static void clear(Path socket) throws IOException {
        BasicFileAttributes found = FileOperations.attributes(socket);
        if (found == null) {
            return;
        }
        if (!found.isOther()) {
            throw new FileSystemException(socket.toString(), null, "it is not a socket; choose another path");
        }
        try {
            SocketChannel.open(UnixDomainSocketAddress.of(socket)).close();
        } catch (ConnectException nobodyListens) {
            Files.delete(socket);
            return;
        }
        throw new FileSystemException(
                socket.toString(), null, "another process listens there; stop it, or choose another path");
    }
}
