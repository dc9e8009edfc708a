package io.waybill.ops.system.released;

import io.waybill.avro.intermezzo.JournalFrame;
import io.waybill.avro.intermezzo.JournalHead;
import io.waybill.schemas.AvroCodec;
import io.waybill.schemas.FormatOneSchemas;
import java.io.ByteArrayOutputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.zip.CRC32C;

/** A journal holds the inode number of its folder, so an unpacked cache counts as a copy until that is rewritten. */
final class Journals {
    private static final AvroCodec FRAMES = new AvroCodec(JournalFrame.getClassSchema());
    private static final AvroCodec FIRST_FRAMES = FormatOneSchemas.codecOf(JournalFrame.getClassSchema());
    private static final byte SECOND_FORMAT = 0x7E;

    private Journals() {}

    /** Makes an unpacked cache the original again, and returns its name. */
    static String keepAtHome(Path state) throws IOException {
        return rewriteHome(state, (Long) Files.getAttribute(state, "unix:ino"));
    }

    /** Changes only the inode number in each head. Every other frame keeps its bytes. */
    static String rewriteHome(Path state, long inode) throws IOException {
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        DataOutputStream output = new DataOutputStream(bytes);
        String replica = "";
        for (ByteBuffer rest = ByteBuffer.wrap(Files.readAllBytes(state.resolve("journal"))); rest.hasRemaining(); ) {
            byte[] frame = new byte[rest.getInt()];
            int checksum = rest.getInt();
            rest.get(frame);
            byte[] mark = Arrays.copyOf(frame, frame[0] == SECOND_FORMAT ? 1 : 0);
            AvroCodec codec = mark.length == 0 ? FIRST_FRAMES : FRAMES;
            if (((JournalFrame) codec.decode(frame, mark.length)).getBody() instanceof JournalHead head) {
                replica = head.getReplica();
                head.setHome(inode);
                frame = codec.encode(mark, new JournalFrame(head));
                CRC32C sum = new CRC32C();
                sum.update(frame);
                checksum = (int) sum.getValue();
            }
            output.writeInt(frame.length);
            output.writeInt(checksum);
            output.write(frame);
        }
        Files.write(state.resolve("journal"), bytes.toByteArray());
        return replica;
    }
}
