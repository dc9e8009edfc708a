package io.waybill.intermezzo.wire;

import io.waybill.avro.Refusal;
import io.waybill.avro.intermezzo.Attached;
import io.waybill.avro.intermezzo.Request;
import io.waybill.avro.intermezzo.Sysid;
import io.waybill.eventlog.Reading;
import java.io.EOFException;
import java.io.IOException;
import java.io.InputStream;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.apache.avro.specific.SpecificRecord;

/** The first exchange of a connection, on a socket that blocks. What comes of it decides how the rest is carried. */
public final class Introduction {
    private static final int TOKEN = 1;

    private Introduction() {}

    /** Says Sysid, and returns whether the node has taken it. A node of release 1 has not, and waits for another. A refusal is thrown. */
    public static boolean offerConduit(Socket socket, Sysid sysid, Duration patience) throws IOException {
        socket.setSoTimeout((int) patience.toMillis());
        socket.getOutputStream()
                .write(new Packet(Packet.Type.REQ, TOKEN, 0, ByteBuffer.wrap(Payloads.encode(new Request(sysid))))
                        .encode());
        List<Packet> packets = new ArrayList<>();
        Packet.Assembler assembler = new Packet.Assembler();
        InputStream input = socket.getInputStream();
        // What follows the reply is not this code's to read.
        while (packets.isEmpty()) {
            int next = input.read();
            if (next < 0) {
                throw new EOFException("the node closed the connection");
            }
            assembler.feed(ByteBuffer.wrap(new byte[] {(byte) next}), packets::add);
        }
        socket.setSoTimeout(0);
        SpecificRecord reply = Exchange.replyIn(packets.get(0));
        if (reply instanceof Refusal refusal && packets.get(0).clientToken() != TOKEN) {
            throw Connection.LOST.exception("%s: %s", refusal.getError(), refusal.getMessage());
        }
        if (reply instanceof Refusal refusal
                && refusal.getMessage().startsWith("this node speaks protocol " + Payloads.PROTOCOL + ",")) {
            return false;
        }
        new Reading(0, reply).as(Attached.class);
        return true;
    }
}
