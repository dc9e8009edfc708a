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

/** Serves a master's slaves on a Unix socket, with the same protocol that a node speaks to the master. */
final class SlaveListener implements AutoCloseable {
    private final Path socket;
    private final ServerSocketChannel listener;
    private final MemberState state;
    private final MemberConnection connection;
    private final Set<FrameChannel> channels = ConcurrentHashMap.newKeySet();

    SlaveListener(Path socket, MemberState state, MemberConnection connection) throws IOException {
        this.socket = socket;
        this.state = state;
        this.connection = connection;
        if (isAbandoned(socket)) {
            Files.delete(socket);
        }
        listener = ServerSocketChannel.open(StandardProtocolFamily.UNIX).bind(UnixDomainSocketAddress.of(socket));
        FrameChannel.daemon("slaves", this::accept).start();
    }

    private static boolean isAbandoned(Path socket) throws IOException {
        if (!Files.exists(socket, NOFOLLOW_LINKS)
                || !Files.readAttributes(socket, BasicFileAttributes.class, NOFOLLOW_LINKS)
                        .isOther()) {
            return false;
        }
        try {
            FrameChannel.to(UnixDomainSocketAddress.of(socket), Optional.empty())
                    .close();
            return false;
        } catch (ConnectException nobodyListens) {
            return true;
        }
    }

    private void accept() {
        try {
            while (listener.isOpen()) {
                FrameChannel channel = new FrameChannel(listener.accept());
                channels.add(channel);
                FrameChannel.daemon("slave", () -> serve(channel)).start();
            }
        } catch (IOException closed) {
            channels.forEach(FrameChannel::close);
        }
    }

    /** A slave cannot resume, because a master keeps nothing that it has passed on. */
    private void serve(FrameChannel channel) {
        try (channel) {
            if (!(channel.read() instanceof Hello hello) || hello.getAfter() != null) {
                channel.send(new Evicted("it lost its master")).join();
            } else if (!state.addSlave(channel, hello.getSent())) {
                channel.send(new Refusal("Unavailable", RefusalKind.UNAVAILABLE, "the master is not a member now"))
                        .join();
            } else {
                relay(channel);
            }
        } catch (IOException gone) {
            state.removeSlave(channel);
        } finally {
            channels.remove(channel);
        }
    }

    private void relay(FrameChannel channel) throws IOException {
        while (listener.isOpen()) {
            SpecificRecord frame = channel.read();
            if (frame instanceof Beat beat) {
                state.answerSlave(channel, beat);
            } else if (frame instanceof Send send) {
                // A send can block, and the slave's heartbeats must not wait behind it.
                FrameChannel.daemon(
                                "relay",
                                () -> channel.send(new Sent(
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
