package io.waybill.replica.internal;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonGenerator;
import com.fasterxml.jackson.core.JsonParser;
import io.waybill.avro.pkg.EntryInfo;
import io.waybill.avro.pkg.EntryList;
import io.waybill.avro.pkg.OrderDone;
import io.waybill.avro.pkg.Orders;
import io.waybill.avro.pkg.Poll;
import io.waybill.client.NodeApi;
import io.waybill.client.WaybillException;
import io.waybill.eventlog.chunks.ChunkPipeline;
import io.waybill.eventlog.chunks.ChunkRepository;
import io.waybill.eventlog.chunks.RemoteChunkRepository;
import io.waybill.schemas.AvroModel;
import io.waybill.schemas.JsonInput;
import io.waybill.schemas.JsonOutput;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Locale;
import java.util.Optional;
import java.util.concurrent.Semaphore;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** Gives a replica its orders, entries and chunks through a node's HTTP API. */
public final class HttpReplicaSource implements ReplicaSource {
    private static final JsonFactory JSON = new JsonFactory();

    private final NodeApi node;

    public HttpReplicaSource(NodeApi node) {
        this.node = node;
    }

    public static <T extends SpecificRecord> T fromJson(byte[] json, Class<T> type) {
        try (JsonParser parser = JSON.createParser(json)) {
            parser.nextToken();
            return type.cast(JsonInput.readKnown(parser, AvroModel.schemaOf(type)));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    public static byte[] toJson(SpecificRecord record) {
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        try (JsonGenerator json = JSON.createGenerator(bytes)) {
            json.writeStartObject();
            JsonOutput.writeFields(json, record);
            json.writeEndObject();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        return bytes.toByteArray();
    }

    @Override
    public Orders poll(Poll poll) {
        return fromJson(node.poll("/v1/replicas/poll", toJson(poll)), Orders.class);
    }

    @Override
    public void report(OrderDone done) {
        node.exchange("/v1/replicas/report", toJson(done));
    }

    @Override
    public Optional<EntryInfo> entry(String name) {
        try {
            return Optional.of(get("/v1/packages/entry?deleted=true&name=" + NodeApi.escape(name), EntryInfo.class));
        } catch (WaybillException e) {
            if (!e.error().equals("NoSuchPackage") && !e.error().equals("NoSuchDir")) {
                throw e;
            }
            return Optional.empty();
        }
    }

    @Override
    public EntryList entries(@Nullable String after) {
        return get(
                "/v1/packages?deleted=true" + (after == null ? "" : "&after=" + NodeApi.escape(after)),
                EntryList.class);
    }

    /** Checks are rare, because each one fetches the whole list over the network. */
    @Override
    public Duration checkPeriod() {
        return Duration.ofHours(1);
    }

    @Override
    public ChunkRepository repository(Path partial) {
        return repository(node.resumingIn(partial));
    }

    /** Returns a repository that keeps partial responses in memory. */
    public ChunkRepository repository() {
        return repository(node);
    }

    /** Makes one call at a time under a rate, since parallel connections hinder each other and each take the whole rate. */
    private static ChunkRepository repository(NodeApi node) {
        Semaphore calls = new Semaphore(node.hasRate() ? 1 : ChunkPipeline.CALLS, true);
        return new RemoteChunkRepository((verb, request) -> {
            calls.acquireUninterruptibly();
            try {
                return node.exchange("/v1/chunks/" + verb.name().toLowerCase(Locale.ROOT), request);
            } finally {
                calls.release();
            }
        });
    }

    private <T extends SpecificRecord> T get(String path, Class<T> type) {
        return fromJson(node.get(path).toJson(), type);
    }
}
