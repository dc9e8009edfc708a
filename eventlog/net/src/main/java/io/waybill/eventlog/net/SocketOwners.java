package io.waybill.eventlog.net;

import java.net.Inet4Address;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;
import java.util.OptionalInt;

/**
 * Asks Linux which user has made the other end of a loopback connection. It uses sock_diag(7), which finds one socket
 * at once, where reading {@code /proc/net/tcp} would cost time for each socket of the machine.
 */
final class SocketOwners implements AutoCloseable {
    private static final int AF_INET = 2;
    private static final int AF_INET6 = 10;
    private static final int AF_NETLINK = 16;
    private static final int SOCK_DGRAM_CLOEXEC = 0x80002;
    private static final int NETLINK_SOCK_DIAG = 4;
    private static final int MSG_DONTWAIT = 0x40;
    private static final short SOCK_DIAG_BY_FAMILY = 20;
    private static final short NLM_F_REQUEST = 1;
    private static final byte IPPROTO_TCP = 6;
    private static final byte TCP_LISTEN = 10;
    private static final int LOOPBACK_INTERFACE = 1;

    private static final int REQUEST_BYTES = 72;
    private static final int ADDRESS_BYTES = 16;

    // These are offsets in the answer, which is an nlmsghdr and an inet_diag_msg.
    private static final int TYPE_AT = 4;
    private static final int STATE_AT = 17;
    private static final int UID_AT = 80;
    private static final int INODE_AT = 84;

    private final LibC libc;
    private final int socket;
    private final byte[] answer = new byte[1024];

    SocketOwners(LibC libc) {
        this.libc = libc;
        socket = libc.socket(AF_NETLINK, SOCK_DGRAM_CLOEXEC, NETLINK_SOCK_DIAG);
    }

    /** Returns the user id of the socket that is at {@code caller} and connected to {@code listener}, if it is known. */
    synchronized OptionalInt ownerOf(InetSocketAddress caller, InetSocketAddress listener) {
        // The kernel has queued its answer when the request returns.
        if (libc.send(socket, request(caller, listener), REQUEST_BYTES, 0) != REQUEST_BYTES
                || libc.recv(socket, answer, answer.length, MSG_DONTWAIT) < INODE_AT + Integer.BYTES) {
            return OptionalInt.empty();
        }
        ByteBuffer found = ByteBuffer.wrap(answer).order(ByteOrder.nativeOrder());
        int user = found.getInt(UID_AT);
        // If the caller's socket has gone, the kernel offers one that listens on the same port, which is somebody
        // else's.
        boolean connected = found.getShort(TYPE_AT) == SOCK_DIAG_BY_FAMILY && found.get(STATE_AT) != TCP_LISTEN;
        // A socket that its program has closed has no inode, and may be reported as root's whoever made it.
        boolean owned = found.getInt(INODE_AT) != 0 || user != 0;
        return connected && owned ? OptionalInt.of(user) : OptionalInt.empty();
    }

    /** Builds an nlmsghdr and an inet_diag_req_v2, with any state and no cookie. */
    private static byte[] request(InetSocketAddress caller, InetSocketAddress listener) {
        return ByteBuffer.allocate(REQUEST_BYTES)
                .order(ByteOrder.nativeOrder())
                .putInt(REQUEST_BYTES)
                .putShort(SOCK_DIAG_BY_FAMILY)
                .putShort(NLM_F_REQUEST)
                .putLong(0)
                .put((byte) (caller.getAddress() instanceof Inet4Address ? AF_INET : AF_INET6))
                .put(IPPROTO_TCP)
                .putShort((short) 0)
                .putInt(-1)
                .order(ByteOrder.BIG_ENDIAN)
                .putShort((short) caller.getPort())
                .putShort((short) listener.getPort())
                .put(Arrays.copyOf(caller.getAddress().getAddress(), ADDRESS_BYTES))
                .put(Arrays.copyOf(listener.getAddress().getAddress(), ADDRESS_BYTES))
                .order(ByteOrder.nativeOrder())
                .putInt(LOOPBACK_INTERFACE)
                .putLong(-1)
                .array();
    }

    @Override
    public void close() {
        libc.close(socket);
    }
}
