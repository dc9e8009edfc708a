package io.waybill.intermezzo.wire;

import io.waybill.avro.intermezzo.EnclosedKml;
import io.waybill.avro.intermezzo.ReintegrateKml;
import io.waybill.avro.intermezzo.Reply;
import io.waybill.avro.intermezzo.Request;
import io.waybill.eventlog.QueryResult;
import io.waybill.schemas.AvroModel;
import io.waybill.schemas.MalformedException;
import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** One end of a request, with its bulk data and its reply. A thread of its own drives each exchange. */
public final class PacketExchange {
    /** This fits a batch of chunks with their descriptions. */
    static final int MAX_BULK_BYTES = 5 << 20;

    private static final InterMezzoPacket BROKEN =
            new InterMezzoPacket(InterMezzoPacket.Type.MSG, 0, 0, ByteBuffer.allocate(0));

    /** A reply that is no refusal, and the bulk data that came before it. */
    public static final class Answer {
        private final SpecificRecord reply;
        private final byte[] bulk;

        private Answer(SpecificRecord reply, byte[] bulk) {
            this.reply = reply;
            this.bulk = bulk;
        }

        public byte[] bulk() {
            return bulk;
        }

        public <R extends SpecificRecord> R as(Class<R> type) {
            if (!type.isInstance(reply)) {
                throw new MalformedException("expected the reply " + type.getSimpleName() + ", and found "
                        + reply.getSchema().getName());
            }
            return type.cast(reply);
        }
    }

    private final PacketConnection connection;
    private final int clientToken;
    private final BlockingQueue<InterMezzoPacket> inbox = new LinkedBlockingQueue<>();
    private int serverToken;
    private int bytesIn;
    private byte @Nullable [] enclosed;
    private volatile boolean listening;

    PacketExchange(PacketConnection connection, int clientToken, int serverToken) {
        this.connection = connection;
        this.clientToken = clientToken;
        this.serverToken = serverToken;
    }

    /** Sends START, as the server, and receives the client's bulk data. */
    public byte[] receiveBulk() {
        if (enclosed != null) {
            return enclosed;
        }
        listening = true;
        send(InterMezzoPacket.Type.START, ByteBuffer.allocate(0));
        return collect(next());
    }

    public void sendBulk(byte[] bulk) {
        sendBulk(bulk, false);
    }

    /** Sends bulk data that is compressed already. */
    public void sendChunks(byte[] batch) {
        sendBulk(batch, true);
    }

    private void sendBulk(byte[] bulk, boolean precompressed) {
        if (bulk.length > 0) {
            connection.send(
                    new InterMezzoPacket(InterMezzoPacket.Type.DAT, clientToken, serverToken, ByteBuffer.wrap(bulk)),
                    precompressed);
        }
        send(InterMezzoPacket.Type.EOD, ByteBuffer.allocate(0));
    }

    /** Runs the client's side, from REQ to REP. A small reintegration goes inside the REQ, and other uploads after START. */
    Answer request(SpecificRecord request, byte[] upload) {
        listening = true;
        boolean encloses = request instanceof ReintegrateKml && upload.length <= InterMezzoPacket.MAX_PAYLOAD_BYTES;
        send(
                InterMezzoPacket.Type.REQ,
                ByteBuffer.wrap(PayloadCodec.encode(
                        new Request(encloses ? new EnclosedKml(ByteBuffer.wrap(upload)) : request))));
        byte[] bulk = new byte[0];
        InterMezzoPacket packet = next();
        for (; packet.type() != InterMezzoPacket.Type.REP; packet = next()) {
            if (packet.type() == InterMezzoPacket.Type.START) {
                serverToken = packet.serverToken();
                sendBulk(upload);
            } else {
                bulk = collect(packet);
            }
        }
        return new Answer(new QueryResult(0, replyIn(packet)).as(SpecificRecord.class), bulk);
    }

    SpecificRecord requestIn(InterMezzoPacket packet) {
        SpecificRecord request = (SpecificRecord)
                PayloadCodec.decode(packet.payload().array(), Request.class).getBody();
        if (request instanceof EnclosedKml whole) {
            enclosed = AvroModel.bytesOf(whole.getBulk());
            return new ReintegrateKml();
        }
        return request;
    }

    void reply(SpecificRecord reply) {
        send(InterMezzoPacket.Type.REP, ByteBuffer.wrap(PayloadCodec.encode(new Reply(reply))));
    }

    static SpecificRecord replyIn(InterMezzoPacket packet) {
        return (SpecificRecord)
                PayloadCodec.decode(packet.payload().array(), Reply.class).getBody();
    }

    /** Takes a packet from the connection's reader thread. */
    void deliver(InterMezzoPacket packet) {
        bytesIn += InterMezzoPacket.HEADER_BYTES + packet.payload().remaining();
        if (!listening || bytesIn > MAX_BULK_BYTES) {
            throw new MalformedException("bulk data comes after START, and has up to " + MAX_BULK_BYTES + " bytes");
        }
        inbox.add(packet);
    }

    void abort() {
        inbox.add(BROKEN);
    }

    private byte[] collect(InterMezzoPacket first) {
        ByteArrayOutputStream bulk = new ByteArrayOutputStream();
        for (InterMezzoPacket packet = first; packet.type() != InterMezzoPacket.Type.EOD; packet = next()) {
            if (packet.type() != InterMezzoPacket.Type.DAT) {
                throw new MalformedException("expected DAT or EOD, and found " + packet.type());
            }
            bulk.writeBytes(packet.payload().array());
        }
        return bulk.toByteArray();
    }

    private InterMezzoPacket next() {
        try {
            InterMezzoPacket packet = inbox.take();
            if (packet.type() != BROKEN.type()) {
                return packet;
            }
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            connection.close("this end is stopping");
        }
        throw connection.lost();
    }

    private void send(InterMezzoPacket.Type type, ByteBuffer payload) {
        connection.send(new InterMezzoPacket(type, clientToken, serverToken, payload), false);
    }
}
