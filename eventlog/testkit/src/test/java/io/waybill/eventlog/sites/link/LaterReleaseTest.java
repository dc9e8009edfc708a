package io.waybill.eventlog.sites.link;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.concurrent.CompletableFuture.completedFuture;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.Blob;
import io.waybill.avro.ChunkBatch;
import io.waybill.avro.ChunkRef;
import io.waybill.avro.Done;
import io.waybill.avro.Kind;
import io.waybill.avro.Refusal;
import io.waybill.avro.Tree;
import io.waybill.avro.TreeEntry;
import io.waybill.avro.link.Consignment;
import io.waybill.avro.link.FetchChunks;
import io.waybill.avro.link.Parcel;
import io.waybill.avro.link.Receipts;
import io.waybill.avro.link.Response;
import io.waybill.avro.link.ServiceCall;
import io.waybill.avro.pkg.Consigned;
import io.waybill.avro.pkg.Version;
import io.waybill.avro.site.Epoch;
import io.waybill.avro.site.Introduction;
import io.waybill.avro.site.Item;
import io.waybill.avro.site.LaneId;
import io.waybill.avro.site.LostItems;
import io.waybill.avro.site.RollbackNotice;
import io.waybill.avro.spool.Priority;
import io.waybill.eventlog.SiteNames;
import io.waybill.eventlog.base.Endpoint;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.eventlog.chunks.Chunks;
import io.waybill.eventlog.line.Conduit;
import io.waybill.eventlog.line.PartialMessageStore;
import io.waybill.eventlog.line.SendPriority;
import io.waybill.eventlog.line.TrafficLimits;
import io.waybill.eventlog.sites.LaneAccess;
import io.waybill.eventlog.sites.SiteService;
import io.waybill.eventlog.sites.rules.SiteProblems;
import io.waybill.eventlog.sites.stream.Dialect;
import io.waybill.eventlog.testkit.ManualTimers;
import io.waybill.eventlog.testkit.MemoryHost;
import io.waybill.eventlog.testkit.SimulatedLine;
import io.waybill.schemas.TopicEnvelopes;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.apache.avro.Schema;
import org.apache.avro.generic.GenericRecord;
import org.apache.avro.io.EncoderFactory;
import org.apache.avro.specific.SpecificDatumWriter;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** A site of this release meets one whose schema has a new field and a new kind of item, and whose frames the test chooses. */
class LaterReleaseTest {
    private static final String ORDER =
            "{\"name\":\"io.waybill.avro.site.Order\",\"type\":\"record\",\"fields\":[{\"name\":\"epoch\",\"type\":\"long\"}]}";
    private static final String DONE = "{\"name\":\"io.waybill.avro.Done\"";
    private static final String SENT = "{\"name\":\"sent\",";
    private static final String LATER = Dialect.OWN_SCHEMA
            .replace(DONE, ORDER + "," + DONE)
            .replace(SENT, "{\"name\":\"hops\",\"type\":\"int\"}," + SENT);
    private static final Schema VOCABULARY = new Schema.Parser().parse(LATER);

    private final ManualTimers clock = new ManualTimers();
    private final MemoryHost host = new MemoryHost(clock);
    private final SiteService sites = new SiteService(host, new SiteNames("old", List.of("later")), 1);
    private final Links links = new Links(host, host, sites, new Dialer() {
        @Override
        public List<Endpoint> contactsOf(String site) {
            return List.of();
        }

        @Override
        public void dial(
                String site, Endpoint contact, int failures, Consumer<Greeted> onGreeted, Consumer<Refusal> onFailure) {
            throw new AssertionError("it has no address");
        }
    });

    private final List<Long> taken = new ArrayList<>();

    @BeforeEach
    void start() {
        for (String service : List.of("a", "b")) {
            sites.receive(service, LaneAccess.OPEN, RollbackNotice.class, (site, notice) -> {
                taken.add(notice.getEpoch());
                return completedFuture(new Done());
            });
        }
        links.start();
    }

    private final class Peer implements Conduit.Listener {
        private final Conduit conduit;
        private final List<Object> responses = new ArrayList<>();
        private final String schema;
        private int schemasSent;
        private String closedBecause = "";

        Peer(String schema) {
            this.schema = schema;
            List<SimulatedLine.Pipe> pipes = new SimulatedLine(clock, 10_000, Duration.ofMillis(20)).connect();
            links.accept(new Greeted(
                    "later",
                    "run",
                    null,
                    false,
                    "there",
                    (limits, listener) -> open(pipes.get(1), pipes.get(0), limits, listener)));
            conduit = open(pipes.get(0), pipes.get(1), TrafficLimits.UNLIMITED, this);
            send(1, Arrays.copyOf(Chunks.newDigest().digest(schema.getBytes(UTF_8)), 16));
            send(0, encode("frame", new Introduction("id", List.of(new Epoch(5L, 1L, 9L)), null, "", null)));
        }

        private Conduit open(
                SimulatedLine.Pipe out, SimulatedLine.Pipe in, TrafficLimits limits, Conduit.Listener listener) {
            Conduit opened = new Conduit(
                    clock,
                    out,
                    Greeted.conduitSettings("x", false, Conduit.USUAL_TIMEOUT, new PartialMessageStore(clock::nanos)),
                    limits,
                    listener);
            in.setReceiver(opened::received, () -> opened.end("closed"));
            return opened;
        }

        Object ask(Object request) {
            send(0, encode("frame", record("link.Request", 1L, request)));
            clock.pass(Duration.ofSeconds(1));
            return responses.isEmpty() ? closedBecause : responses.remove(0);
        }

        private void send(int kind, byte[] content) {
            conduit.send(
                    SendPriority.CONTROL,
                    0,
                    ByteBuffer.allocate(1 + content.length)
                            .put((byte) kind)
                            .put(content)
                            .array(),
                    false);
        }

        @Override
        public void onMessage(SendPriority priority, int flow, byte[] message) {
            if (message[0] == 2) {
                schemasSent++;
                send(3, schema.getBytes(UTF_8));
            } else if (message[0] == 0 && Dialect.OWN.decodeFrame(message, 1) instanceof Response response) {
                responses.add(response.getBody());
            }
        }

        @Override
        public boolean isWaiting() {
            return false;
        }

        @Override
        public void onClosed(String reason) {
            closedBecause = reason;
        }
    }

    private static GenericRecord record(String name, Object... values) {
        Schema.Parser parser = new Schema.Parser();
        parser.parse(LATER);
        return TopicEnvelopes.fill(parser.getTypes().get("io.waybill.avro." + name), values);
    }

    private static byte[] encode(String part, Object body) {
        Schema schema = VOCABULARY.getField(part).schema();
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        try {
            new SpecificDatumWriter<>(schema)
                    .write(
                            TopicEnvelopes.fill(schema, body),
                            EncoderFactory.get().directBinaryEncoder(bytes, null));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        return bytes.toByteArray();
    }

    private static Consignment consignment(String service, Object... items) {
        return new Consignment(
                new LaneId(service, "x", Priority.NORMAL),
                null,
                5L,
                Stream.of(items)
                        .map(item -> new Parcel(1L, 0L, ByteBuffer.wrap(encode("payload", item))))
                        .toList());
    }

    private static GenericRecord shipment(Consignment... consignments) {
        return record("link.Shipment", 3, 0L, List.of(consignments));
    }

    @Test
    void anItemOfAnUnknownKindWaitsAtItsSenderAndHoldsUpOnlyItsLane() {
        Receipts receipts = (Receipts) new Peer(LATER)
                .ask(shipment(
                        consignment(
                                "a",
                                new RollbackNotice(1L, null),
                                record("site.Order", 2L),
                                new RollbackNotice(3L, null)),
                        consignment("b", new RollbackNotice(4L, null)),
                        consignment("future", new RollbackNotice(5L, null))));

        assertThat(taken).containsExactly(1L, 4L);
        assertThat(receipts.getReceipts())
                .extracting(receipt -> receipt.getMarks().size())
                .containsExactly(1, 1, 0);
        assertThat(receipts.getReceipts())
                .map(receipt -> Optional.ofNullable(receipt.getRefusal())
                        .map(refusal -> refusal.getError() + ": " + refusal.getMessage())
                        .orElse(""))
                .satisfiesExactly(
                        first -> assertThat(first).startsWith("UnknownKind").contains("does not know Order", "upgrade"),
                        second -> assertThat(second).isEmpty(),
                        third -> assertThat(third).isEqualTo("UnknownKind: old takes no items for future; upgrade it"));
    }

    @Test
    void aCallOfAnUnknownKindIsRefused() {
        assertThat(new Peer(LATER).ask(new ServiceCall(ByteBuffer.wrap(encode("payload", record("site.Order", 2L))))))
                .matches(response -> SiteProblems.UNKNOWN_KIND.is((Refusal) response));
    }

    @Test
    void aSchemaCrossesOnceAndNotOnEachConnection() {
        Peer first = new Peer(LATER);
        first.ask(shipment());
        Peer second = new Peer(LATER);

        assertThat(second.ask(shipment())).isInstanceOf(Receipts.class);
        assertThat(List.of(first.schemasSent, second.schemasSent)).containsExactly(1, 0);
    }

    @Test
    void aSiteGetsAChunkOnlyWhileAnItemThatNamesItIsOnItsWayThere() {
        LaneId lane = new LaneId("pkg", "tools/cc", Priority.BULK);
        ChunkRef secret =
                host.chunks().blob("secret".getBytes(UTF_8)).getChunks().get(0);
        Blob file = host.chunks().blob("public".getBytes(UTF_8));
        Tree tree = host.chunks().tree(Stream.of(new TreeEntry("file", Kind.FILE, false, file, "", 0)));
        Peer peer = new Peer(LATER);
        assertThat(peer.ask(new FetchChunks(lane, file.getChunks()))).isInstanceOf(Refusal.class);

        sites.send(
                "later",
                lane,
                List.of(Item.newBuilder()
                        .setBody(new Consigned("tools/cc", new Version(1L, 2), "old", tree, List.of()))
                        .setWeight(1)
                        .setChunkBytes(6)
                        .build()),
                null);
        clock.pass(Duration.ofSeconds(1));

        assertThat(peer.ask(new FetchChunks(lane, file.getChunks()))).isInstanceOf(ChunkBatch.class);
        assertThat(peer.ask(new FetchChunks(lane, List.of(secret))))
                .matches(response -> Blobs.MISSING_CHUNK.is((Refusal) response));
    }

    static Stream<String> unusableSchemas() {
        String doubling = "{\"name\":\"r0\",\"type\":\"record\",\"fields\":[]}";
        for (int level = 1; level < 28; level++) {
            doubling =
                    "{\"name\":\"r%d\",\"type\":\"record\",\"fields\":[{\"name\":\"a\",\"type\":%s},{\"name\":\"b\",\"type\":\"r%d\"}]}"
                            .formatted(level, doubling, level - 1);
        }
        return Stream.of(
                "not JSON",
                "\"long\"",
                "[".repeat(5000),
                "{\"name\":\"v\",\"type\":\"record\",\"fields\":[]}",
                LATER.replace(
                        "{\"name\":\"hops\",\"type\":\"int\"}",
                        "{\"name\":\"hops\",\"type\":\"io.waybill.avro.link.Shipment\"}"),
                LATER.replace("{\"name\":\"hops\",\"type\":\"int\"}", "{\"name\":\"hops\",\"type\":" + doubling + "}"));
    }

    @ParameterizedTest(name = "{index}")
    @MethodSource("unusableSchemas")
    void aSchemaThatCannotBeUsedEndsOnlyItsConnection(String schema) {
        assertThat(new Peer(schema).ask(shipment())).asString().contains("schema");
        assertThat(new Peer(LATER).ask(shipment())).isInstanceOf(Receipts.class);
    }

    @Test
    void aNoticeThatWouldNotFitInTheStateIsRefused() {
        LostItems lost = new LostItems(new LaneId("spool", "x".repeat(500_000), Priority.NORMAL), 1L, 2L);

        Receipts receipts = (Receipts) new Peer(LATER).ask(shipment(consignment("site", new RollbackNotice(1L, lost))));

        assertThat(receipts.getReceipts().get(0).getRefusal().getError()).isEqualTo("BadName");
    }

    @Test
    void aSiteCannotHaveMoreThanSoManyBytesAwaitAnAnswer() {
        sites.receive("stuck", LaneAccess.OPEN, RollbackNotice.class, (site, notice) -> new CompletableFuture<>());
        LostItems large = new LostItems(new LaneId("x", "x".repeat(1_000_000), Priority.NORMAL), 1L, 2L);
        Peer peer = new Peer(LATER);

        assertThat(Stream.generate(() -> peer.ask(shipment(consignment("stuck", new RollbackNotice(1L, large)))))
                        .limit(34)
                        .filter(Refusal.class::isInstance))
                .singleElement()
                .asString()
                .contains("too much from later");
    }
}
