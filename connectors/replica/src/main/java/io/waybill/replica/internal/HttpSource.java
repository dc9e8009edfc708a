package io.waybill.replica.internal;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import io.waybill.avro.pkg.EntryInfo;
import io.waybill.avro.pkg.EntryList;
import io.waybill.avro.pkg.OrderDone;
import io.waybill.avro.pkg.Orders;
import io.waybill.avro.pkg.Poll;
import io.waybill.client.WaybillException;
import io.waybill.client.internal.Json;
import io.waybill.client.internal.Transport;
import io.waybill.eventlog.trees.Depot;
import io.waybill.eventlog.trees.PackedDepot;
import io.waybill.schemas.AvroModel;
import io.waybill.schemas.JsonInput;
import io.waybill.schemas.JsonOutput;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.Locale;
import java.util.Optional;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** A node at the other end of its HTTP API. */
public final class HttpSource implements Source {
    private static final JsonFactory JSON = new JsonFactory();

    private final Transport transport;

    public HttpSource(Transport transport) {
        this.transport = transport;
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
        return fromJson(transport.exchange("/v1/replicas/poll", toJson(poll)), Orders.class);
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

    @Override
    public Depot depot() {
        return new PackedDepot((verb, request) ->
                transport.exchange("/v1/chunks/" + verb.name().toLowerCase(Locale.ROOT), request));
    }

    private <T extends SpecificRecord> T get(String path, Class<T> type) {
        return fromJson(Json.object(transport.get(path)), type);
    }
}
