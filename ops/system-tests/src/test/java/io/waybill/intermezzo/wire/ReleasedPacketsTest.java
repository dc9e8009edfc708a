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
import io.waybill.schemas.FormatOneSchemas;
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
            List<InterMezzoPacket> cache = packets(name + ".sent");
            List<InterMezzoPacket> node = packets(name + ".answered");
            Map<Integer, Object> byCache = requests(cache);
            Map<Integer, Object> byNode = requests(node);
            for (InterMezzoPacket packet : cache) {
                if (packet.type() == InterMezzoPacket.Type.DAT) {
                    boolean asked = byNode.get(packet.clientToken()) instanceof Backfetch;
                    noteBulk(packet, asked ? ChunkBatch.class : Batch.class);
                }
            }
            for (InterMezzoPacket packet : node) {
                if (packet.type() == InterMezzoPacket.Type.DAT) {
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

    private static List<InterMezzoPacket> packets(String name) throws IOException {
        byte[] bytes = Files.readAllBytes(FOLDER.resolve(name));
        List<InterMezzoPacket> packets = new ArrayList<>();
        new InterMezzoPacket.Assembler().feed(ByteBuffer.wrap(bytes), packets::add);
        ByteBuffer again = ByteBuffer.allocate(bytes.length);
        packets.forEach(packet -> again.put(packet.encode()));
        assertThat(again.array()).isEqualTo(bytes);
        return packets;
    }

    /** Reads one side's requests and replies, and returns the requests by their tokens. */
    private Map<Integer, Object> requests(List<InterMezzoPacket> packets) {
        Map<Integer, Object> requests = new HashMap<>();
        for (InterMezzoPacket packet : packets) {
            if (packet.type() == InterMezzoPacket.Type.REQ) {
                Object body = reread(packet, Request.class).getBody();
                requests.put(packet.clientToken(), body);
                seen.add(nameOf(body));
            } else if (packet.type() == InterMezzoPacket.Type.REP) {
                seen.add(nameOf(reread(packet, Reply.class).getBody()));
            }
        }
        return requests;
    }

    private void noteBulk(InterMezzoPacket packet, Class<? extends SpecificRecord> type) {
        seen.add(nameOf(reread(packet, type)));
    }

    private static <T extends SpecificRecord> T reread(InterMezzoPacket packet, Class<T> type) {
        AvroCodec codec = FormatOneSchemas.codecOf(AvroModel.schemaOf(type));
        T record = type.cast(codec.decodeUntrusted(packet.payload().array(), 0));
        assertThat(codec.encode(record)).isEqualTo(packet.payload().array());
        return record;
    }

    private static String nameOf(Object record) {
        return record.getClass().getSimpleName();
    }
}
