package io.waybill.intermezzo.wire;

import static java.util.concurrent.CompletableFuture.runAsync;

import io.waybill.avro.Done;
import io.waybill.avro.Refusal;
import io.waybill.avro.RefusalKind;
import io.waybill.avro.intermezzo.Ping;
import io.waybill.avro.intermezzo.Reply;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.RefusedException;
import io.waybill.schemas.MalformedException;
import java.nio.ByteBuffer;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executor;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import org.apache.avro.specific.SpecificRecord;

/**
 * Runs many request-and-reply exchanges at once over one connection of InterMezzo, the protocol that syncs folders.
 * Either end may begin an exchange. A packet carries two ids: the client token from the end that began the exchange,
 * and the server token from the end that answers. The end that dialled makes odd tokens and the other even ones, so
 * parity shows which token is local. Limits on the number of exchanges and on their data bound this end's memory.
 */
public final class PacketConnection {
    public static final Problem LOST = new Problem("ConnectionLost", RefusalKind.UNAVAILABLE);

    private static final int FLOW_ID_MASK = 0x3FFF;

    private static final int MAX_CALLS = 8;

    /**
     * A peer may have its calls open, plus one Ping. The limit is twice that, since the peer sees a reply before this
     * end has released the exchange.
     */
    private static final int MAX_SERVED = 2 * (MAX_CALLS + 1);

    /** Carries a connection's packets. Any thread may call it. */
    public interface Transport {
        /** Sends a packet. Packets with the same flow id keep their order. The call may block while the peer does not read. */
        void send(byte[] packet, int flow, boolean precompressed);

        void close();
    }

    /** Serves one request on a thread of its own, and returns the reply. What it throws becomes a refusal. */
    public interface Handler {
        SpecificRecord handle(SpecificRecord request, PacketExchange exchange);
    }

    private final Transport transport;
    private final Handler handler;
    private final Executor threads;
    private final int parity;
    private final AtomicInteger tokens;
    private final Map<Integer, PacketExchange> open = new ConcurrentHashMap<>();
    private final Semaphore calls = new Semaphore(MAX_CALLS, true);
    private final Semaphore served = new Semaphore(MAX_SERVED);
    private final CompletableFuture<String> closed = new CompletableFuture<>();

    public PacketConnection(Transport transport, boolean dialled, Handler handler, Executor threads) {
        this.transport = transport;
        this.handler = handler;
        this.threads = threads;
        parity = dialled ? 1 : 0;
        tokens = new AtomicInteger(parity);
    }

    public CompletableFuture<String> closed() {
        return closed;
    }

    /** Blocks until the reply comes. A refusal, or the end of the connection, is thrown. */
    public PacketExchange.Answer call(SpecificRecord request, byte[] upload) {
        calls.acquireUninterruptibly();
        try {
            return exchange(request, upload);
        } finally {
            calls.release();
        }
    }

    public PacketExchange.Answer call(SpecificRecord request) {
        return call(request, new byte[0]);
    }

    /** Handles a packet from the transport without blocking. Only one thread may call this. */
    public void received(byte[] message) {
        try {
            if (!closed.isDone()) {
                dispatch(InterMezzoPacket.decode(message));
            }
        } catch (MalformedException e) {
            refuse(RefusedException.refusalOf(e));
        }
    }

    /** Whether an exchange is open, begun by either end. */
    public boolean isBusy() {
        return !open.isEmpty();
    }

    public void close(String why) {
        end(why);
        transport.close();
    }

    /** Sends the reason in a reply packet that belongs to no exchange, and then closes the connection. */
    public void refuse(Refusal why) {
        if (end(why.getError() + ": " + why.getMessage())) {
            byte[] last = new InterMezzoPacket(
                            InterMezzoPacket.Type.REP, 0, 0, ByteBuffer.wrap(PayloadCodec.encode(new Reply(why))))
                    .encode();
            runAsync(() -> transport.send(last, 0, false), threads)
                    .orTimeout(1, TimeUnit.SECONDS)
                    .whenComplete((sent, failure) -> transport.close());
        }
    }

    void send(InterMezzoPacket packet, boolean precompressed) {
        if (closed.isDone()) {
            throw lost();
        }
        transport.send(packet.encode(), packet.clientToken() & FLOW_ID_MASK, precompressed);
    }

    RefusedException lost() {
        return LOST.exception("%s", closed.join());
    }

    private boolean end(String why) {
        boolean first = closed.complete(why);
        open.values().forEach(PacketExchange::abort);
        return first;
    }

    private PacketExchange.Answer exchange(SpecificRecord request, byte[] upload) {
        int token = newToken();
        PacketExchange exchange = new PacketExchange(this, token, 0);
        open.put(token, exchange);
        try {
            return exchange.request(request, upload);
        } finally {
            open.remove(token);
        }
    }

    private void dispatch(InterMezzoPacket packet) {
        boolean ours = (packet.clientToken() & 1) == parity;
        if (packet.type() == InterMezzoPacket.Type.REQ || packet.type() == InterMezzoPacket.Type.MSG) {
            if (ours || packet.clientToken() == 0 || !served.tryAcquire()) {
                throw new MalformedException(
                        "a request needs a token of its sender's, and at most " + MAX_CALLS + " are open at once");
            }
            threads.execute(() -> serve(packet));
        } else if (packet.type() == InterMezzoPacket.Type.REP && packet.clientToken() == 0) {
            close(
                    PacketExchange.replyIn(packet) instanceof Refusal why
                            ? why.getError() + ": " + why.getMessage()
                            : "the peer closed it");
        } else {
            PacketExchange exchange = open.get(ours ? packet.clientToken() : packet.serverToken());
            if (exchange == null) {
                throw new MalformedException("a " + packet.type() + " packet belongs to no open exchange");
            }
            exchange.deliver(packet);
        }
    }

    private void serve(InterMezzoPacket first) {
        int token = newToken();
        PacketExchange exchange = new PacketExchange(this, first.clientToken(), token);
        open.put(token, exchange);
        try {
            exchange.reply(answer(first, exchange));
        } catch (RefusedException lost) {
            // The connection has closed, and says why.
        } finally {
            open.remove(token);
            served.release();
        }
    }

    private SpecificRecord answer(InterMezzoPacket first, PacketExchange exchange) {
        if (first.type() == InterMezzoPacket.Type.MSG) {
            // InterMezzo defines the MSG packet type, but none of Waybill's requests uses it.
            return Problem.BAD_RECORD.refusal("no exchange has a MSG packet");
        }
        try {
            SpecificRecord request = exchange.requestIn(first);
            return request instanceof Ping ? new Done() : handler.handle(request, exchange);
        } catch (RuntimeException e) {
            return RefusedException.refusalOf(e);
        }
    }

    private int newToken() {
        int token = tokens.addAndGet(2);
        return token != 0 ? token : newToken();
    }
}
