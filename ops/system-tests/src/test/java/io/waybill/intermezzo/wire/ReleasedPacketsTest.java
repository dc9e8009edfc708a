package io.waybill.intermezzo.wire;

import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.ChunkBatch;
import io.waybill.avro.fs.DirPage;
import io.waybill.avro.fs.LogPage;
import io.waybill.avro.intermezzo.Backfetch;
import io.waybill.avro.intermezzo.Batch;
import io.waybill.avro.intermezzo.GetDir;
import io.waybill.avro.intermezzo.GetFile;
import io.waybill.avro.intermezzo.Reply;
import io.waybill.avro.intermezzo.Request;
import io.waybill.schemas.AvroCodec;
import io.waybill.schemas.AvroModel;
import io.waybill.schemas.FirstLayout;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.avro.specific.SpecificRecord;
import org.junit.jupiter.api.Test;

/** Packets carry no schema, so each one that release 1 sent must be read, and be written again with the same bytes. */
class ReleasedPacketsTest {
    private static final Path FOLDER = Path.of("src/test/released/format1/wire");

    private final List<String> seen = new ArrayList<>();

    @Test
    void anAgentThatSendsAndOneThatFetchesAreUnderstood() throws IOException {
        for (String name : List.of("intermezzo-send", "intermezzo-fetch")) {
            List<Packet> cache = packets(name + ".sent");
            List<Packet> node = packets(name + ".answered");
            Map<Integer, Object> byCache = requests(cache);
            Map<Integer, Object> byNode = requests(node);
            for (Packet packet : cache) {
                if (packet.type() == Packet.Type.DAT) {
                    boolean asked = byNode.get(packet.clientToken()) instanceof Backfetch;
                    noteBulk(packet, asked ? ChunkBatch.class : Batch.class);
                }
            }
            for (Packet packet : node) {
                if (packet.type() == Packet.Type.DAT) {
                    Object request = byCache.get(packet.clientToken());
                    noteBulk(
                            packet,
                            request instanceof GetDir
                                    ? DirPage.class
                                    : request instanceof GetFile ? ChunkBatch.class : LogPage.class);
                }
            }
        }
        assertThat(seen)
                .contains("Sysid", "Attached", "Permit", "Grant", "ReintegrateKml", "Batch", "Backfetch", "LogPosition")
                .contains("GetDir", "DirPage", "GetMl", "LogPage", "GetFile", "ChunkBatch");
    }

    private static List<Packet> packets(String name) throws IOException {
        byte[] bytes = Files.readAllBytes(FOLDER.resolve(name));
        List<Packet> packets = new ArrayList<>();
        new Packet.Assembler().feed(ByteBuffer.wrap(bytes), packets::add);
        ByteBuffer again = ByteBuffer.allocate(bytes.length);
        packets.forEach(packet -> again.put(packet.encode()));
        assertThat(again.array()).isEqualTo(bytes);
        return packets;
    }

    /** Reads one side's requests and replies, and returns the requests by their tokens. */
    private Map<Integer, Object> requests(List<Packet> packets) {
        Map<Integer, Object> requests = new HashMap<>();
        for (Packet packet : packets) {
            if (packet.type() == Packet.Type.REQ) {
                Object body = reread(packet, Request.class).getBody();
                requests.put(packet.clientToken(), body);
                seen.add(nameOf(body));
            } else if (packet.type() == Packet.Type.REP) {
                seen.add(nameOf(reread(packet, Reply.class).getBody()));
            }
        }
        return requests;
    }

    private void noteBulk(Packet packet, Class<? extends SpecificRecord> type) {
        seen.add(nameOf(reread(packet, type)));
    }

    private static <T extends SpecificRecord> T reread(Packet packet, Class<T> type) {
        AvroCodec codec = FirstLayout.codecOf(AvroModel.schemaOf(type));
        T record = type.cast(codec.decodeUntrusted(packet.payload().array(), 0));
        assertThat(codec.encode(record)).isEqualTo(packet.payload().array());
        return record;
    }

    private static String nameOf(Object record) {
        return record.getClass().getSimpleName();
    }
}
