package io.waybill.ops.lab.line;

import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.Optional;

/** An IPv4 packet on its way to 127.77.LINE.1, the shore, or to 127.77.LINE.2, the ship. */
@SuppressWarnings("ArrayRecordComponent")
record TcpPacket(byte[] bytes) {
    private static final int TCP = 6;
    private static final int SOURCE = 12;
    private static final int TARGET = 16;
    private static final int IP_BYTES = 20;
    private static final int TCP_BYTES = 20;
    private static final int SYN = 0x02;
    private static final int RST = 0x04;
    private static final int ACK = 0x10;

    /** Listeners are below the ports that the kernel gives to those who dial. */
    private static final int FIRST_DIALLING_PORT = 32_768;

    boolean isTcp() {
        return bytes.length >= IP_BYTES + TCP_BYTES && bytes[0] == 0x45 && bytes[9] == TCP;
    }

    int line() {
        return Byte.toUnsignedInt(bytes[TARGET + 2]);
    }

    boolean isForShore() {
        boolean fromDialler = Short.toUnsignedInt(ByteBuffer.wrap(bytes).getShort(IP_BYTES)) >= FIRST_DIALLING_PORT;
        return fromDialler == (bytes[TARGET + 3] == 1);
    }

    /** Swaps the source and target addresses. The checksums are sums, so they stay valid. */
    TcpPacket reflected() {
        ByteBuffer own = ByteBuffer.wrap(bytes);
        return new TcpPacket(ByteBuffer.wrap(bytes.clone())
                .putInt(SOURCE, own.getInt(TARGET))
                .putInt(TARGET, own.getInt(SOURCE))
                .array());
    }

    /** Returns the reset with which a router that has forgotten the connection would answer. */
    Optional<TcpPacket> reset() {
        ByteBuffer own = ByteBuffer.wrap(bytes);
        int flags = bytes[IP_BYTES + 13];
        if ((flags & RST) != 0) {
            return Optional.empty();
        }
        ByteBuffer reset = ByteBuffer.wrap(Arrays.copyOf(reflected().bytes, IP_BYTES + TCP_BYTES));
        reset.putShort(2, (short) reset.capacity())
                .putShort(10, (short) 0)
                .putShort(10, checksum(reset, 0, IP_BYTES, 0));
        reset.position(IP_BYTES)
                .putShort(own.getShort(IP_BYTES + 2))
                .putShort(own.getShort(IP_BYTES))
                .putInt(own.getInt(IP_BYTES + 8))
                .putInt(own.getInt(IP_BYTES + 4) + 1)
                .put((byte) ((TCP_BYTES / 4) << 4))
                .put((byte) ((flags & SYN) != 0 ? RST | ACK : RST))
                .putShort((short) 0)
                .putInt(0);
        return Optional.of(
                new TcpPacket(reset.putShort(IP_BYTES + 16, checksum(reset, SOURCE, reset.capacity(), TCP + TCP_BYTES))
                        .array()));
    }

    private static short checksum(ByteBuffer packet, int from, int to, int start) {
        int sum = start;
        for (int at = from; at < to; at += 2) {
            sum += Short.toUnsignedInt(packet.getShort(at));
            sum = (sum & 0xFFFF) + (sum >>> 16);
        }
        return (short) ~sum;
    }
}
