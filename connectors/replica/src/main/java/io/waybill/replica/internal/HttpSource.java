package io.waybill.replica.internal;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import io.waybill.avro.pkg.EntryInfo;
import io.waybill.avro.pkg.EntryList;
import io.waybill.avro.pkg.OrderDone;
import io.waybill.avro.pkg.Orders;
import io.waybill.avro.pkg.Poll;
import io.waybill.client.SharedPackage;
import io.waybill.client.WaybillException;
import io.waybill.client.internal.Json;
import io.waybill.client.internal.Transport;
import io.waybill.eventlog.chunks.Depot;
import io.waybill.eventlog.chunks.PackedDepot;
import io.waybill.eventlog.chunks.Relay;
import io.waybill.eventlog.line.Remnants;
import io.waybill.schemas.AvroModel;
import io.waybill.schemas.JsonInput;
import io.waybill.schemas.JsonOutput;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.lang.invoke.MethodHandles;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Locale;
import java.util.Optional;
import java.util.concurrent.Semaphore;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** A node at the other end of its HTTP API. */
public final class HttpSource implements Source {
    private static final JsonFactory JSON = new JsonFactory();

    private final Transport transport;

    public HttpSource(Transport transport) {
        this.transport = transport;
    }

    /** The node that a client's package is on. Its connection is no part of the API, so no method gives it out. */
    public static HttpSource behind(SharedPackage pkg) {
        try {
            return new HttpSource((Transport) MethodHandles.privateLookupIn(SharedPackage.class, MethodHandles.lookup())
                    .findVarHandle(SharedPackage.class, "transport", Transport.class)
                    .get(pkg));
        } catch (ReflectiveOperationException e) {
            throw new IllegalStateException("waybill-client and waybill-replica must be of one release", e);
        }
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
        return Json.object(json -> JsonOutput.writeFields(json, record));
    }

    @Override
    public Orders poll(Poll poll) {
        return fromJson(transport.poll("/v1/replicas/poll", toJson(poll)), Orders.class);
    }

    @Override
    public void report(OrderDone done) {
        transport.exchange("/v1/replicas/report", toJson(done));
    }

    @Override
    public Optional<EntryInfo> entry(String name) {
        try {
            return Optional.of(get("/v1/packages/entry?deleted=true&name=" + Transport.escape(name), EntryInfo.class));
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
                "/v1/packages?deleted=true" + (after == null ? "" : "&after=" + Transport.escape(after)),
                EntryList.class);
    }

    /** The whole list crosses the line each time. */
    @Override
    public Duration checkPeriod() {
        return Duration.ofHours(1);
    }

    @Override
    public Depot depot(Path partial) {
        return depot(new Remnants(partial, System::nanoTime));
    }

    /** What a cut has left of a call is kept in memory. */
    public Depot depot() {
        return depot(new Remnants(System::nanoTime));
    }

    /** Connections that share a thin line only hinder each other, and each would take a whole rate. */
    private Depot depot(Remnants kept) {
        Semaphore calls = new Semaphore(transport.hasRate() ? 1 : Relay.CALLS, true);
        return new PackedDepot((verb, request) -> {
            calls.acquireUninterruptibly();
            try {
                return transport.exchange("/v1/chunks/" + verb.name().toLowerCase(Locale.ROOT), request, kept);
            } finally {
                calls.release();
            }
        });
    }

    private <T extends SpecificRecord> T get(String path, Class<T> type) {
        return fromJson(Json.object(transport.get(path)), type);
    }
}
