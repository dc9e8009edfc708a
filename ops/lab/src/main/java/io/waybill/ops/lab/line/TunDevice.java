package io.waybill.ops.lab.line;

import static java.nio.charset.StandardCharsets.US_ASCII;

import io.waybill.eventlog.base.Threads;
import io.waybill.ops.lab.rig.SystemTools;
import io.waybill.ops.process.Launcher;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.stream.Stream;
import jnr.ffi.LibraryLoader;
import jnr.ffi.annotations.In;
import jnr.ffi.annotations.Out;

/**
 * A network device whose packets pass through this process. Whatever is sent to an address in 127.77/16 comes back with
 * its two addresses exchanged, and so reaches a server on 127.0.0.1 as if from afar. Both ends run the kernel's own
 * TCP, as CUBIC, across whatever the line does to the packets. It takes over loopback's routes, so it needs a namespace
 * of its own.
 */
public final class TunDevice {
    /** This variable is set in a process that runs in its own network namespace. */
    public static final String INSIDE = "WAYBILL_LAB_NAMESPACE";

    private static final String DEVICE = "line";
    private static final int READ_WRITE = 2;
    private static final long TUNSETIFF = 0x400454CAL;
    private static final short TUN_WITHOUT_HEADER = 0x1001;
    private static final int MTU = 1500;

    public interface Libc {
        int open(String path, int flags);

        int ioctl(int file, long request, byte[] argument);

        int read(int file, @Out byte[] bytes, long count);

        int write(int file, @In byte[] bytes, long count);
    }

    private final Libc libc = LibraryLoader.create(Libc.class).load("c");
    private final ScheduledExecutorService clock = Executors.newSingleThreadScheduledExecutor(Threads.named("line"));
    private final List<ShapedLine> lines = new CopyOnWriteArrayList<>();
    private final int file;

    public TunDevice() throws IOException {
        if (!SystemTools.run("ip", "-o", "address", "show").isEmpty()) {
            throw new IOException("a line needs a network namespace that is still empty");
        }
        file = libc.open("/dev/net/tun", READ_WRITE);
        byte[] request = ByteBuffer.allocate(40)
                .order(ByteOrder.nativeOrder())
                .put(DEVICE.getBytes(US_ASCII))
                .putShort(16, TUN_WITHOUT_HEADER)
                .array();
        if (file < 0 || libc.ioctl(file, TUNSETIFF, request) < 0) {
            throw new IOException("a line needs /dev/net/tun, and root");
        }
        Files.writeString(Path.of("/proc/sys/net/ipv4/conf", DEVICE, "route_localnet"), "1");
        // Each connection must probe the line for itself, as it would after a day.
        Files.writeString(Path.of("/proc/sys/net/ipv4/tcp_no_metrics_save"), "1");
        for (String step : List.of(
                "link set lo up",
                "address del 127.0.0.1/8 dev lo",
                "address add 127.0.0.1/32 dev lo",
                "link set " + DEVICE + " up txqueuelen 10000",
                "route add 127.77.0.0/16 dev " + DEVICE + " src 127.0.0.1 congctl cubic")) {
            SystemTools.run("ip", step.split(" ", -1));
        }
        Threads.named("tunnel").newThread(this::read).start();
    }

    /** The command that runs this program again with those arguments, in a new namespace. */
    public static ProcessBuilder inNamespace(List<String> arguments) {
        ProcessBuilder command = Launcher.command(arguments);
        command.command(Stream.concat(Stream.of("unshare", "--net"), command.command().stream())
                .toList());
        command.environment().put(INSIDE, "1");
        return command;
    }

    synchronized ShapedLine addLine(LineConditions conditions) {
        ShapedLine line = new ShapedLine(
                lines.size(), conditions, clock, packet -> libc.write(file, packet.bytes(), packet.bytes().length));
        lines.add(line);
        return line;
    }

    private void read() {
        byte[] buffer = new byte[MTU];
        for (int count = libc.read(file, buffer, MTU); count > 0; count = libc.read(file, buffer, MTU)) {
            TcpPacket packet = new TcpPacket(Arrays.copyOf(buffer, count));
            if (packet.isTcp() && packet.line() < lines.size()) {
                lines.get(packet.line()).carry(packet);
            }
        }
    }
}
