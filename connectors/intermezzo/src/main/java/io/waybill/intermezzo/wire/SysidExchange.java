package io.waybill.intermezzo.wire;

import io.waybill.avro.Refusal;
import io.waybill.avro.intermezzo.Attached;
import io.waybill.avro.intermezzo.Reply;
import io.waybill.avro.intermezzo.Request;
import io.waybill.avro.intermezzo.Sysid;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.QueryResult;
import java.io.EOFException;
import java.io.IOException;
import java.io.InputStream;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.Optional;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/**
 * The first exchange of a connection, in which a cache names its fileset with Sysid and the node answers. These two
 * packets travel on the bare socket. Each later packet is a message on a conduit.
 */
public final class SysidExchange {
    public static final int PROTOCOL = 2;

    private static final int TOKEN = 1;

    /** How a node of release 1 begins its refusal. */
    private static final String OLD_NODE = "this node speaks protocol 1,";

    private final InterMezzoPacket.Assembler assembler = new InterMezzoPacket.Assembler();
    private @Nullable InterMezzoPacket first;

    /** Sends Sysid from a cache, on a blocking socket, and waits until the node has accepted it. A refusal is thrown. */
    public static void attach(Socket socket, Sysid sysid, Duration timeout) throws IOException {
        socket.setSoTimeout((int) timeout.toMillis());
        socket.getOutputStream()
                .write(new InterMezzoPacket(
                                InterMezzoPacket.Type.REQ,
                                TOKEN,
                                0,
                                ByteBuffer.wrap(PayloadCodec.encode(new Request(sysid))))
                        .encode());
        InterMezzoPacket answer = new SysidExchange().readPacket(socket.getInputStream());
        socket.setSoTimeout(0);
        SpecificRecord reply = PacketExchange.replyIn(answer);
        if (reply instanceof Refusal refusal && answer.clientToken() != TOKEN) {
            throw PacketConnection.LOST.exception("%s: %s", refusal.getError(), refusal.getMessage());
        }
        if (reply instanceof Refusal refusal && refusal.getMessage().startsWith(OLD_NODE)) {
            throw Problem.BAD_RECORD.exception(
                    "the node runs release 1, whose protocol this release no longer speaks; upgrade the node. Unsent changes are kept");
        }
        new QueryResult(0, reply).as(Attached.class);
    }

    /** Takes a cache's bytes at the node, and gives its Sysid once that is whole. Anything else is thrown as a refusal. */
    public Optional<Sysid> receive(byte[] bytes) {
        assembler.feed(ByteBuffer.wrap(bytes), packet -> first = first != null ? first : packet);
        if (first == null) {
            return Optional.empty();
        }
        if (first.type() != InterMezzoPacket.Type.REQ
                || !(PayloadCodec.decode(first.payload().array(), Request.class).getBody() instanceof Sysid sysid)) {
            throw Problem.BAD_RECORD.exception("Sysid comes first");
        }
        if (sysid.getProtocol() != PROTOCOL) {
            throw Problem.BAD_RECORD.exception(
                    "this node speaks protocol %d, not %d; upgrade Waybill %s. Unsent changes are kept",
                    PROTOCOL,
                    sysid.getProtocol(),
                    sysid.getProtocol() < PROTOCOL ? "where this folder is synced or mounted" : "on the node");
        }
        return Optional.of(sysid);
    }

    /** Encodes the node's reply. Before a whole packet has come, it has no token, and says why the connection closes. */
    public byte[] reply(SpecificRecord body) {
        return new InterMezzoPacket(
                        InterMezzoPacket.Type.REP,
                        first == null ? 0 : first.clientToken(),
                        0,
                        ByteBuffer.wrap(PayloadCodec.encode(new Reply(body))))
                .encode();
    }

    /** Reads one byte at a time, because what follows the packet belongs to the conduit. */
    private InterMezzoPacket readPacket(InputStream input) throws IOException {
        while (first == null) {
            int next = input.read();
            if (next < 0) {
                throw new EOFException("the node closed the connection");
            }
            assembler.feed(ByteBuffer.wrap(new byte[] {(byte) next}), packet -> first = packet);
        }
        return first;
    }
}
