package example.streams;

import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.net.URI;
import java.nio.ByteBuffer;
import java.util.Map;
import java.util.Properties;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.avro.Schema;
import org.apache.avro.generic.GenericDatumReader;
import org.apache.avro.generic.GenericRecord;
import org.apache.avro.io.DecoderFactory;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.StreamsBuilder;
import org.apache.kafka.streams.Topology;
import org.apache.kafka.streams.kstream.Consumed;
import org.apache.kafka.streams.kstream.ForeachAction;
import org.apache.kafka.streams.kstream.Materialized;

/** A Kafka Streams application that counts each spool's messages from the events. It uses none of Waybill's classes. */
public final class SpoolTally {
    private final URI registry;
    private final Map<Integer, Schema> schemas = new ConcurrentHashMap<>();

    private SpoolTally(URI registry) {
        this.registry = registry;
    }

    /** Takes the brokers, the registry's URL, the application's id and a folder for its state. It runs until stdin ends. */
    public static void main(String[] arguments) throws IOException {
        Properties settings = new Properties();
        settings.putAll(Map.of(
                "bootstrap.servers",
                arguments[0],
                "application.id",
                arguments[2],
                "state.dir",
                arguments[3],
                "isolation.level",
                "read_committed",
                "commit.interval.ms",
                100));
        Topology topology = new SpoolTally(URI.create(arguments[1]))
                .topology((spool, count) -> System.out.println(spool + " " + count));
        try (KafkaStreams streams = new KafkaStreams(topology, settings)) {
            streams.start();
            System.in.readAllBytes();
        }
    }

    private Topology topology(ForeachAction<String, Long> counts) {
        StreamsBuilder builder = new StreamsBuilder();
        builder.stream("waybill.spool.events", Consumed.with(Serdes.String(), Serdes.ByteArray()))
                .mapValues(this::decode)
                .filter((spool, event) -> kindOf(event).equals("MessageSpooled"))
                .groupByKey()
                .count(Materialized.with(Serdes.String(), Serdes.Long()))
                .toStream()
                .foreach(counts);
        return builder.build();
    }

    private static String kindOf(GenericRecord value) {
        return ((GenericRecord) value.get("event")).getSchema().getName();
    }

    /** A zero, the schema's id in four bytes, and Avro. */
    private GenericRecord decode(byte[] value) {
        try {
            Schema schema = schemas.computeIfAbsent(ByteBuffer.wrap(value).getInt(1), this::fetch);
            return new GenericDatumReader<GenericRecord>(schema)
                    .read(null, DecoderFactory.get().binaryDecoder(value, 5, value.length - 5, null));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private Schema fetch(int id) {
        try (InputStream answer =
                URI.create(registry + "/schemas/ids/" + id).toURL().openStream()) {
            return new Schema.Parser()
                    .parse(new ObjectMapper().readTree(answer).get("schema").asText());
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
