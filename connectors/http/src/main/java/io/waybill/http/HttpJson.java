package io.waybill.http;

import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonFactoryBuilder;
import com.fasterxml.jackson.core.JsonGenerator;
import com.fasterxml.jackson.core.JsonLocation;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.core.StreamReadConstraints;
import com.fasterxml.jackson.core.StreamWriteFeature;
import com.fasterxml.jackson.core.exc.StreamConstraintsException;
import com.fasterxml.jackson.core.json.JsonWriteFeature;
import io.vertx.core.buffer.Buffer;
import io.waybill.avro.RefusalKind;
import io.waybill.eventlog.Problem;
import io.waybill.schemas.AvroModel;
import io.waybill.schemas.JsonInput;
import io.waybill.schemas.MalformedException;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.util.function.LongConsumer;
import org.apache.avro.specific.SpecificRecord;

/** Parses and renders the JSON of HTTP requests and responses. */
public final class HttpJson {
    private static final Problem BAD_JSON = new Problem("BadJson", RefusalKind.INVALID);

    /** Each name, value and bracket is a token. Once parsed, a token of two bytes can take fifty times that. */
    static final int MAX_TOKENS = 500_000;

    /** The size of a request bounds the length of its strings. */
    private static final JsonFactory FACTORY = new JsonFactoryBuilder()
            .streamReadConstraints(StreamReadConstraints.builder()
                    .maxStringLength(Integer.MAX_VALUE)
                    .maxTokenCount(MAX_TOKENS)
                    .build())
            .disable(StreamWriteFeature.AUTO_CLOSE_CONTENT)
            .enable(JsonWriteFeature.COMBINE_UNICODE_SURROGATES_IN_UTF8)
            .rootValueSeparator("")
            .build();

    public interface Writer {
        void write(JsonGenerator json) throws IOException;
    }

    public interface Reader<T> {
        T read(JsonParser json) throws IOException;
    }

    private HttpJson() {}

    public static Buffer render(Writer writer) {
        ByteArrayOutputStream bytes = new ByteArrayOutputStream(256);
        try (JsonGenerator json = FACTORY.createGenerator(bytes)) {
            writer.write(json);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        return Buffer.buffer(bytes.toByteArray());
    }

    /** Writes one object, given its fields, and ends the line. */
    public static void line(JsonGenerator json, Writer fields) throws IOException {
        json.writeStartObject();
        fields.write(json);
        json.writeEndObject();
        json.writeRaw('\n');
    }

    /** Adds bytes as they are, and a newline, to what is being {@linkplain #render rendered}. */
    public static void attach(JsonGenerator json, byte[] bytes) throws IOException {
        json.flush();
        ((OutputStream) json.getOutputTarget()).write(bytes);
        json.writeRaw('\n');
    }

    public static Buffer line(Writer fields) {
        return render(json -> line(json, fields));
    }

    /** Parses a body. An empty body counts as an empty object. */
    public static <T> T parse(ByteBuffer body, Reader<T> reader) {
        return parse(body, reader, tokens -> {});
    }

    static <T> T parse(ByteBuffer body, Reader<T> reader, LongConsumer onTokens) {
        try (JsonParser json = body.hasRemaining()
                ? FACTORY.createParser(body.array(), body.arrayOffset() + body.position(), body.remaining())
                : FACTORY.createParser("{}")) {
            json.nextToken();
            T value = reader.read(json);
            JsonInput.expect(json, json.nextToken() == null, "nothing after the first value");
            onTokens.accept(json.currentTokenCount());
            return value;
        } catch (StreamConstraintsException e) {
            throw Problem.TOO_LARGE.exception(
                    "the JSON is past a limit, such as that of %d names, values and brackets; send less at a time (%s)",
                    MAX_TOKENS, e.getOriginalMessage().replaceAll(", from `.*`", ""));
        } catch (JsonProcessingException e) {
            JsonLocation where = requireNonNullElse(e.getLocation(), JsonLocation.NA);
            String reason = e.getOriginalMessage().replaceAll("(?s) \\([^(]*\\[Source.*", "");
            throw BAD_JSON.exception("line %d, column %d: %s", where.getLineNr(), where.getColumnNr(), reason);
        } catch (IOException | MalformedException e) {
            throw BAD_JSON.exception("%s", String.valueOf(e.getMessage()));
        }
    }

    public static <T extends SpecificRecord> T parse(ByteBuffer body, Class<T> type) {
        return parse(body, readerOf(type));
    }

    static <T extends SpecificRecord> Reader<T> readerOf(Class<T> type) {
        return json -> type.cast(JsonInput.read(json, AvroModel.schemaOf(type)));
    }
}
