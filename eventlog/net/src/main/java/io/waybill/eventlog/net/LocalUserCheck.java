package io.waybill.eventlog.net;

import io.waybill.avro.Refusal;
import io.waybill.avro.RefusalKind;
import io.waybill.eventlog.Problem;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.util.Arrays;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import jnr.ffi.LibraryLoader;
import jnr.ffi.Pointer;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Accepts the user who runs this process, root, and the members of one group. Users can be identified on loopback only. */
public final class LocalUserCheck implements CallerCheck, AutoCloseable {
    public static final Problem OTHER_USER = new Problem("OtherUser", RefusalKind.FORBIDDEN);

    private static final Logger LOG = LoggerFactory.getLogger(LocalUserCheck.class);
    private static final int ROOT = 0;
    private static final int MAX_GROUPS = 4096;
    private static final int MAX_LOGGED = 100;

    private final LibC libc;
    private final SocketOwners owners;
    private final Optional<String> group;
    private final int self;
    private final Set<Integer> logged = ConcurrentHashMap.newKeySet();

    private LocalUserCheck(LibC libc, Optional<String> group) {
        this.libc = libc;
        this.group = group;
        owners = new SocketOwners(libc);
        self = libc.geteuid();
    }

    /** Returns empty if this system cannot tell who has made a connection. */
    public static Optional<LocalUserCheck> open(Optional<String> group) throws IOException {
        if (!System.getProperty("os.name").equals("Linux")) {
            return Optional.empty();
        }
        try {
            LocalUserCheck users = new LocalUserCheck(
                    LibraryLoader.create(LibC.class).failImmediately().load("c"), group);
            if (users.knowsItself()) {
                return Optional.of(users);
            }
            users.close();
        } catch (LinkageError e) {
            LOG.warn("Cannot call the C library: {}", e.toString());
        }
        return Optional.empty();
    }

    private boolean knowsItself() throws IOException {
        try (ServerSocket listener = new ServerSocket(0, 1, InetAddress.getLoopbackAddress());
                Socket caller = new Socket(listener.getInetAddress(), listener.getLocalPort())) {
            return owners.ownerOf((InetSocketAddress) caller.getLocalSocketAddress(), (InetSocketAddress)
                            caller.getRemoteSocketAddress())
                    .equals(OptionalInt.of(self));
        }
    }

    @Override
    public Optional<Refusal> objection(InetSocketAddress caller, InetSocketAddress listener) {
        OptionalInt user = owners.ownerOf(caller, listener);
        if (user.stream().anyMatch(id -> id == self || id == ROOT || isMember(id))) {
            return Optional.empty();
        }
        Refusal refusal = OTHER_USER.refusal(
                "this node serves only %s. To get in, %s, or have it take tokens, which waybill token init sets up",
                group.map(name -> "the user who runs it, root and the group " + name)
                        .orElse("the user who runs it and root"),
                group.map(name -> "join that group with sudo adduser $USER " + name)
                        .orElse("name a group of yours in its setting access.group"));
        if (user.isPresent() && logged.size() < MAX_LOGGED && logged.add(user.getAsInt())) {
            LOG.warn(
                    "Refused the user with the id {} on port {}: {}",
                    user.getAsInt(),
                    listener.getPort(),
                    refusal.getMessage());
        }
        return Optional.of(refusal);
    }

    /** Asks the user database each time, so that a change of the group holds for the next connection. */
    private synchronized boolean isMember(int user) {
        Pointer wanted = group.map(libc::getgrnam).orElse(null);
        Pointer account = wanted == null ? null : libc.getpwuid(user);
        if (wanted == null || account == null) {
            return false;
        }
        // Both struct group and struct passwd begin with two pointers, which their ids follow.
        int idAt = 2 * wanted.getRuntime().addressSize();
        int wantedId = wanted.getInt(idAt);
        int[] groups = new int[MAX_GROUPS];
        int[] count = {groups.length};
        return libc.getgrouplist(account.getPointer(0), account.getInt(idAt + Integer.BYTES), groups, count) >= 0
                && Arrays.stream(groups, 0, count[0]).anyMatch(id -> id == wantedId);
    }

    @Override
    public void close() {
        owners.close();
    }
}
