package io.waybill.ops.bench;

import io.waybill.eventlog.net.Endpoint;
import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.process.Playground;
import java.io.IOException;
import java.io.OutputStream;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.jgroups.JChannel;
import org.jgroups.protocols.FD_SOCK2;
import org.jgroups.protocols.TCPPING;
import org.jgroups.protocols.pbcast.GMS;

/** Members on JGroups' own tcp.xml, which finds peers from a list. They are bound to loopback, with diagnostics off. */
final class JGroupsPeer implements AutoCloseable {
    private static final String CLUSTER = "bench";

    private final Playground playground;
    private final int first = NodeProcess.freePorts();
    private final List<JChannel> members = new ArrayList<>();

    JGroupsPeer(Playground playground, int count) throws IOException {
        this.playground = playground;
        for (int member = 0; member < count; member++) {
            members.add(join(member == 0 ? first : NodeProcess.freePorts(), first));
        }
    }

    /** A member to kill. Takes its own port and the first member's. */
    public static void main(String[] arguments) throws IOException {
        try (JChannel member = join(Integer.parseInt(arguments[0]), Integer.parseInt(arguments[1]))) {
            System.in.transferTo(OutputStream.nullOutputStream());
        }
    }

    /** Starts one more member, kills it, and returns how long it took until every view was without it. */
    double millisToSeeAKill() throws IOException {
        Process victim = playground.start(PeerServer.java(JGroupsPeer.class, NodeProcess.freePorts(), first)
                .redirectErrorStream(true)
                .redirectOutput(ProcessBuilder.Redirect.DISCARD));
        Load.await(() -> members.stream().allMatch(member -> member.getView().size() > members.size()));
        // Its neighbour needs a moment to open the socket that it watches.
        Load.pause(Duration.ofSeconds(1));
        long killed = System.nanoTime();
        victim.destroyForcibly();
        Load.await(() -> members.stream().allMatch(member -> member.getView().size() == members.size()));
        return Load.millisSince(killed);
    }

    @Override
    public void close() {
        members.forEach(JChannel::close);
    }

    private static JChannel join(int port, int first) throws IOException {
        System.setProperty("jgroups.bind_addr", Endpoint.LOOPBACK);
        System.setProperty("jgroups.bind_port", String.valueOf(port));
        System.setProperty("jgroups.tcpping.initial_hosts", Endpoint.LOOPBACK + "[" + first + "]");
        try {
            JChannel channel = new JChannel("tcp.xml");
            channel.getProtocolStack().getTransport().disableDiagnostics();
            channel.getProtocolStack().<GMS>findProtocol(GMS.class).printLocalAddress(false);
            channel.getProtocolStack().<TCPPING>findProtocol(TCPPING.class).setPortRange(0);
            // Its usual port, a hundred higher, may be another process's.
            channel.getProtocolStack().<FD_SOCK2>findProtocol(FD_SOCK2.class).setOffset(2);
            return channel.connect(CLUSTER);
        } catch (Exception e) {
            throw new IOException("JGroups failed: " + e, e);
        }
    }
}
