package io.waybill.intermezzo.wire;

import static java.util.concurrent.CompletableFuture.runAsync;
import static java.util.concurrent.CompletableFuture.supplyAsync;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.waybill.avro.Done;
import io.waybill.avro.Refusal;
import io.waybill.avro.fs.LogPosition;
import io.waybill.avro.intermezzo.Backfetch;
import io.waybill.avro.intermezzo.ReintegrateKml;
import io.waybill.avro.intermezzo.Request;
import io.waybill.avro.intermezzo.RevokePermit;
import io.waybill.eventlog.base.Futures;
import io.waybill.schemas.AvroModel;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.Random;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class PacketConnectionTest {
    private final ExecutorService threads = Executors.newCachedThreadPool();
    private final BlockingQueue<InterMezzoPacket> sent = new LinkedBlockingQueue<>();

    @AfterEach
    void stop() {
        threads.shutdownNow();
    }

    @Test
    void exchangesNestAndCarryBulkBothWays() {
        byte[] bulk = new byte[200_000];
        new Random(1).nextBytes(bulk);
        PacketConnection[] ends = new PacketConnection[2];
        ends[0] = new PacketConnection(
                lineTo(bytes -> ends[1].received(bytes)),
                true,
                (request, exchange) -> {
                    exchange.sendBulk(bulk);
                    return new Done();
                },
                threads);
        ends[1] = new PacketConnection(
                lineTo(bytes -> ends[0].received(bytes)),
                false,
                (request, exchange) -> {
                    byte[] offered = exchange.receiveBulk();
                    return new LogPosition((long) Arrays.mismatch(
                            offered, ends[1].call(new Backfetch(List.of())).bulk()));
                },
                threads);
        List<CompletableFuture<LogPosition>> calls = Stream.generate(() -> supplyAsync(
                        () -> ends[0].call(new ReintegrateKml(), bulk).as(LogPosition.class), threads))
                .limit(12)
                .toList();
        assertThat(Futures.all(calls).join()).hasSize(12).containsOnly(new LogPosition(-1L));
    }

    @Test
    void aCloseFailsAllOpenExchanges() throws InterruptedException {
        PacketConnection connection = listener();
        CompletableFuture<?> open = runAsync(() -> connection.call(new RevokePermit(1L)), threads);
        assertThat(requestIn(sent.take())).isInstanceOf(RevokePermit.class);
        connection.close("nothing came for 30 s");
        assertThatThrownBy(open::join).hasMessageContaining("ConnectionLost: nothing came for 30 s");
    }

    @Test
    void aMsgIsDecodedAndRefused() throws InterruptedException {
        PacketConnection connection = listener();
        connection.received(new byte[] {0, 0, 0, 1, 3, 0, 0, 0, 7, 0, 0, 0, 2, 9});
        InterMezzoPacket reply = sent.take();
        assertThat(reply.clientToken()).isEqualTo(7);
        assertThat(((Refusal) PacketExchange.replyIn(reply)).getMessage()).contains("MSG");
        assertThat(connection.closed()).isNotDone();
    }

    @ParameterizedTest
    @CsvSource({
        "7fffffff010000000100000000, not one packet",
        "00000000090000000100000000, not one packet",
        "00000000050000000100000002, no open exchange",
        "00000000010000000200000000, token"
    })
    void aBrokenPacketEndsTheConnectionByName(String bytes, String reason) throws InterruptedException {
        PacketConnection connection = listener();
        connection.received(HexFormat.of().parseHex(bytes));
        assertThat(((Refusal) PacketExchange.replyIn(sent.take())).getMessage()).contains(reason);
        assertThat(connection.closed()).isDone();
    }

    private PacketConnection listener() {
        return new PacketConnection(
                lineTo(bytes -> sent.add(InterMezzoPacket.decode(bytes))),
                false,
                (request, exchange) -> new Done(),
                threads);
    }

    private static Object requestIn(InterMezzoPacket packet) {
        return PayloadCodec.decode(AvroModel.bytesOf(packet.payload()), Request.class)
                .getBody();
    }

    private static PacketConnection.Transport lineTo(Consumer<byte[]> receiver) {
        return new PacketConnection.Transport() {
            @Override
            public synchronized void send(byte[] packet, int flow, boolean packed) {
                receiver.accept(packet);
            }

            @Override
            public void close() {}
        };
    }
}
