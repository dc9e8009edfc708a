package io.waybill.ops.lab.peers;

import io.waybill.eventlog.base.Endpoint;
import io.waybill.ops.lab.measure.Load;
import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.process.Playground;
import java.io.IOException;
import java.io.OutputStream;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.jgroups.JChannel;
import org.jgroups.conf.ConfiguratorFactory;
import org.jgroups.conf.ProtocolConfiguration;
import org.jgroups.conf.ProtocolStackConfigurator;

/** Members on JGroups' own tcp.xml, which finds peers from a list. They are bound to loopback, with diagnostics off. */
public final class JGroupsPeer implements AutoCloseable {
    private static final String CLUSTER = "bench";

    private final Playground playground;
    private final int first = NodeProcess.freePorts();
    private final List<JChannel> members = new ArrayList<>();

    public JGroupsPeer(Playground playground, int count) throws IOException {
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
    public double millisToSeeAKill() throws IOException {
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
        Map<String, Map<String, String>> changes = Map.of(
                "TCP",
                        Map.of(
                                "bind_addr",
                                Endpoint.LOOPBACK,
                                "bind_port",
                                String.valueOf(port),
                                "port_range",
                                "0",
                                "diag.enabled",
                                "false"),
                "TCPPING", Map.of("initial_hosts", Endpoint.LOOPBACK + "[" + first + "]", "port_range", "0"),
                // Its usual port, a hundred higher, may be another process's.
                "FD_SOCK2", Map.of("offset", "2"),
                // As long as Waybill waits for a member whose socket has closed, in place of 1.5 s.
                "VERIFY_SUSPECT2", Map.of("timeout", "150"),
                "pbcast.GMS", Map.of("print_local_addr", "false"));
        try {
            ProtocolStackConfigurator stack = ConfiguratorFactory.getStackConfigurator("tcp.xml");
            long changed = 0;
            for (ProtocolConfiguration protocol : stack.getProtocolStack()) {
                Map<String, String> change = changes.getOrDefault(protocol.getProtocolName(), Map.of());
                protocol.getProperties().putAll(change);
                changed += change.isEmpty() ? 0 : 1;
            }
            Load.require("protocols to confine", changes.size(), changed);
            return new JChannel(stack).connect(CLUSTER);
        } catch (Exception e) {
            throw new IOException("JGroups failed: " + e, e);
        }
    }
}
