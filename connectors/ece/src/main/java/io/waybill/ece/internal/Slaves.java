package io.waybill.ece.internal;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;

import io.waybill.avro.Refusal;
import io.waybill.avro.RefusalKind;
import io.waybill.avro.ece.Beat;
import io.waybill.avro.ece.Evicted;
import io.waybill.avro.ece.Hello;
import io.waybill.avro.ece.Send;
import io.waybill.avro.ece.Sent;
import java.io.IOException;
import java.net.ConnectException;
import java.net.StandardProtocolFamily;
import java.net.UnixDomainSocketAddress;
import java.nio.channels.ServerSocketChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.avro.specific.SpecificRecord;

/** A master's Unix socket, on which it speaks to its slaves as a node speaks to it. */
final class Slaves implements AutoCloseable {
    private final Path socket;
    private final ServerSocketChannel listener;
    private final Presence presence;
    private final MemberConnection connection;
    private final Set<Pipe> pipes = ConcurrentHashMap.newKeySet();

    Slaves(Path socket, Presence presence, MemberConnection connection) throws IOException {
        this.socket = socket;
        this.presence = presence;
        this.connection = connection;
        if (isAbandoned(socket)) {
            Files.delete(socket);
        }
        listener = ServerSocketChannel.open(StandardProtocolFamily.UNIX).bind(UnixDomainSocketAddress.of(socket));
        Pipe.daemon("slaves", this::accept).start();
    }

    private static boolean isAbandoned(Path socket) throws IOException {
        if (!Files.exists(socket, NOFOLLOW_LINKS)
                || !Files.readAttributes(socket, BasicFileAttributes.class, NOFOLLOW_LINKS)
                        .isOther()) {
            return false;
        }
        try {
            Pipe.to(UnixDomainSocketAddress.of(socket), Optional.empty()).close();
            return false;
        } catch (ConnectException nobodyListens) {
            return true;
        }
    }

    private void accept() {
        try {
            while (listener.isOpen()) {
                Pipe pipe = new Pipe(listener.accept());
                pipes.add(pipe);
                Pipe.daemon("slave", () -> serve(pipe)).start();
            }
        } catch (IOException closed) {
            pipes.forEach(Pipe::close);
        }
    }

    /** A slave cannot resume, because a master keeps nothing that it has passed on. */
    private void serve(Pipe pipe) {
        try (pipe) {
            if (!(pipe.read() instanceof Hello hello) || hello.getAfter() != null) {
                pipe.send(new Evicted("it lost its master")).join();
            } else if (!presence.addSlave(pipe, hello.getSent())) {
                pipe.send(new Refusal("Unavailable", RefusalKind.UNAVAILABLE, "the master is not a member now"))
                        .join();
            } else {
                relay(pipe);
            }
        } catch (IOException gone) {
            presence.removeSlave(pipe);
        } finally {
            pipes.remove(pipe);
        }
    }

    private void relay(Pipe pipe) throws IOException {
        while (listener.isOpen()) {
            SpecificRecord frame = pipe.read();
            if (frame instanceof Beat beat) {
                presence.answerSlave(pipe, beat);
            } else if (frame instanceof Send send) {
                // A send can wait for its turn, and the slave's heartbeats must not wait behind it.
                Pipe.daemon(
                                "relay",
                                () -> pipe.send(new Sent(
                                        send.getId(),
                                        connection.send(send).join().getRefusal())))
                        .start();
            }
        }
    }

    @Override
    public void close() throws IOException {
        listener.close();
        Files.deleteIfExists(socket);
    }
}
