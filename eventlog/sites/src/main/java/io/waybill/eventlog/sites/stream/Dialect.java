package io.waybill.eventlog.sites.stream;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.link.Consignment;
import io.waybill.avro.link.ExportEntry;
import io.waybill.avro.link.Frame;
import io.waybill.avro.link.Parcel;
import io.waybill.avro.link.Payload;
import io.waybill.avro.link.Shipment;
import io.waybill.avro.link.Vocabulary;
import io.waybill.avro.site.ItemRun;
import io.waybill.avro.site.StreamPosition;
import io.waybill.avro.site.WaitingItem;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.sites.rules.SiteProblems;
import io.waybill.schemas.AvroCodec;
import io.waybill.schemas.AvroModel;
import io.waybill.schemas.MalformedException;
import java.nio.ByteBuffer;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Function;
import org.apache.avro.AvroRuntimeException;
import org.apache.avro.Schema;
import org.apache.avro.SchemaNormalization;
import org.apache.avro.specific.SpecificRecord;

/**
 * Reads what another site has written. Sites of different releases have different schemas, so each reads the other's records with
 * the other's schema, and Avro resolves the two. A site always writes with its own.
 */
public final class Dialect {
    /** Describes this release's schema to another site. It has no comments and no defaults, which only a reader needs. */
    public static final String OWN_SCHEMA = SchemaNormalization.toParsingForm(Vocabulary.getClassSchema());

    public static final Dialect OWN = new Dialect(AvroCodec::new);

    /** The most bytes that a call, its reply or a shipment's items may have. */
    public static final int MAX_PAYLOAD_BYTES = 1 << 20;

    private static final int MAX_SCHEMA_CHARS = 256 * 1024;

    private final AvroCodec frames;
    private final AvroCodec payloads;
    private final AvroCodec entries;

    private Dialect(Function<Schema, AvroCodec> codecs) {
        frames = codecs.apply(Frame.getClassSchema());
        payloads = codecs.apply(Payload.getClassSchema());
        entries = codecs.apply(ExportEntry.getClassSchema());
    }

    /** Throws a {@link MalformedException} if the text is not a site's schema. */
    public static Dialect of(String schema) {
        if (schema.equals(OWN_SCHEMA)) {
            return OWN;
        }
        if (schema.length() > MAX_SCHEMA_CHARS) {
            throw new MalformedException("its schema has over " + MAX_SCHEMA_CHARS + " characters");
        }
        try {
            List<Schema> parts = new Schema.Parser()
                    .parse(schema).getFields().stream()
                            .map(Schema.Field::schema)
                            .toList();
            return new Dialect(wanted -> AvroCodec.resolving(
                    parts.stream()
                            .filter(part -> part.getFullName().equals(wanted.getFullName()))
                            .findFirst()
                            .orElseThrow(() -> new MalformedException("its schema has no " + wanted.getName())),
                    wanted));
        } catch (AvroRuntimeException e) {
            throw new MalformedException("its schema cannot be read: " + e.getMessage(), e);
        }
    }

    public static byte[] encodeFrame(byte[] prefix, SpecificRecord body) {
        return OWN.frames.encode(prefix, new Frame(body));
    }

    public Object decodeFrame(byte[] bytes, int offset) {
        return ((Frame) frames.decodeUntrusted(bytes, offset)).getBody();
    }

    public static byte[] encodeEntry(SpecificRecord body) {
        return OWN.entries.encode(new ExportEntry(body));
    }

    public Object decodeEntry(byte[] bytes) {
        return ((ExportEntry) entries.decodeUntrusted(bytes, 0)).getBody();
    }

    public static ByteBuffer encodePayload(Object body) {
        byte[] bytes = OWN.payloads.encode(new Payload(body));
        if (bytes.length > MAX_PAYLOAD_BYTES) {
            throw Problem.TOO_LARGE.exception(
                    "a call between sites has %d bytes, and the limit is %d", bytes.length, MAX_PAYLOAD_BYTES);
        }
        return ByteBuffer.wrap(bytes);
    }

    /** Refuses a payload that this release cannot read, such as one of a kind that a later release has added. */
    public SpecificRecord decodePayload(ByteBuffer bytes) {
        try {
            return (SpecificRecord) ((Payload) payloads.decodeUntrusted(AvroModel.bytesOf(bytes), 0)).getBody();
        } catch (MalformedException e) {
            throw SiteProblems.UNKNOWN_KIND.exception(
                    "the receiving site cannot read it (%s); upgrade that site", String.valueOf(e.getMessage()));
        }
    }

    /** Encodes items to send. A run without items asks whether the item before it has arrived. */
    public static Shipment shipmentOf(List<ItemRun> runs, Instant now) {
        return new Shipment(
                now, runs.stream().map(run -> consignmentOf(run, now)).toList());
    }

    private static Consignment consignmentOf(ItemRun run, Instant now) {
        long lastMillis = now.toEpochMilli();
        List<Parcel> parcels = new ArrayList<>();
        long last = 0;
        for (WaitingItem waiting : run.getItems()) {
            long millis = requireNonNullElse(waiting.getItem().getMade(), waiting.getTime())
                    .toEpochMilli();
            parcels.add(new Parcel(
                    waiting.getPosition().getNumber() - last,
                    millis - lastMillis,
                    encodePayload(waiting.getItem().getBody())));
            lastMillis = millis;
            last = waiting.getPosition().getNumber();
        }
        StreamPosition any = parcels.isEmpty()
                ? requireNonNull(run.getPrevious())
                : run.getItems().get(0).getPosition();
        return new Consignment(run.getLane(), run.getPrevious(), any.getEpoch(), parcels);
    }

    /** Returns the numbers of a consignment's items. */
    public static List<Long> numbersOf(Consignment consignment) {
        List<Long> numbers = new ArrayList<>();
        long last = 0;
        for (Parcel parcel : consignment.getParcels()) {
            if (parcel.getStep() <= 0 || last + parcel.getStep() < 0) {
                throw new MalformedException("the numbers of its items do not ascend");
            }
            last += parcel.getStep();
            numbers.add(last);
        }
        return numbers;
    }
}
