package io.waybill.ece.internal;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonGenerator;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import io.waybill.avro.Refusal;
import io.waybill.avro.ece.Beat;
import io.waybill.avro.ece.Bye;
import io.waybill.avro.ece.Deliver;
import io.waybill.avro.ece.Evicted;
import io.waybill.avro.ece.Grant;
import io.waybill.avro.ece.Hello;
import io.waybill.avro.ece.NextView;
import io.waybill.avro.ece.Redirect;
import io.waybill.avro.ece.Send;
import io.waybill.avro.ece.Sent;
import io.waybill.avro.ece.Welcome;
import io.waybill.schemas.AvroModel;
import io.waybill.schemas.JsonInput;
import io.waybill.schemas.JsonOutput;
import io.waybill.schemas.MalformedException;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.avro.Schema;
import org.apache.avro.specific.SpecificRecord;

/** Encodes and decodes ECE frames. Each is one line: a JSON object whose only field is named after its record. */
public final class EceFrames {
    /** A megabyte of control characters takes six megabytes in JSON. */
    public static final int MAX_LINE_BYTES = 7 << 20;

    private static final JsonFactory JSON = new JsonFactory();
    private static final Map<String, Schema> TYPES = Stream.of(
                    Hello.class,
                    Beat.class,
                    Send.class,
                    Bye.class,
                    Welcome.class,
                    Grant.class,
                    NextView.class,
                    Deliver.class,
                    Sent.class,
                    Evicted.class,
                    Redirect.class,
                    Refusal.class)
            .map(AvroModel::schemaOf)
            .collect(Collectors.toMap(Schema::getName, schema -> schema));

    private EceFrames() {}

    public static byte[] encode(SpecificRecord frame) {
        ByteArrayOutputStream line = new ByteArrayOutputStream(128);
        try (JsonGenerator json = JSON.createGenerator(line)) {
            json.writeStartObject();
            JsonOutput.writeField(json, frame.getSchema().getName(), frame);
            json.writeEndObject();
            json.writeRaw('\n');
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        return line.toByteArray();
    }

    /** Returns empty for a record that this release does not know. Throws {@link MalformedException} for a bad line. */
    public static Optional<SpecificRecord> decode(byte[] line) {
        try (JsonParser json = JSON.createParser(line)) {
            JsonInput.expect(
                    json,
                    json.nextToken() == JsonToken.START_OBJECT && json.nextToken() == JsonToken.FIELD_NAME,
                    "an object with one field");
            Schema type = TYPES.get(json.currentName());
            json.nextToken();
            return type == null ? Optional.empty() : Optional.of(JsonInput.readKnown(json, type));
        } catch (IOException e) {
            throw new MalformedException("a line is not JSON", e);
        }
    }
}
