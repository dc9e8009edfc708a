package io.waybill.ops.lab.rig;

import io.waybill.eventlog.base.Endpoint;
import io.waybill.ops.process.ChildProcess;
import io.waybill.ops.process.FaultyProxy;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.UnknownHostException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/**
 * Puts a {@link FaultyProxy} on every line among a group of processes, although each tells all the others the same
 * address. A member is known by a host name, and has a hosts file of its own. There its own name is 127.0.0.1, and the
 * others' names are a loopback address that only it dials, on which the links listen at the others' ports.
 */
public final class ProxyMesh implements AutoCloseable {
    private record Proxy(int from, int to, FaultyProxy link) {}

    private final Path folder;
    private final String group;
    private final int size;
    private final List<Proxy> lines = new ArrayList<>();

    public ProxyMesh(Path folder, String group, int size) {
        this.folder = folder;
        this.group = group;
        this.size = size;
    }

    public static Optional<String> missingPrerequisite() {
        try (ServerSocket probe = new ServerSocket()) {
            probe.bind(new InetSocketAddress(dialledBy(0), 0));
            return Optional.empty();
        } catch (IOException e) {
            return Optional.of("loopback addresses besides 127.0.0.1, as Linux has");
        }
    }

    /** The name on which a member must listen, and which it must give to the others. */
    public String hostOf(int member) {
        return group + member + ".localhost";
    }

    /** Makes a process that member, and adds proxies from the other members to its ports. */
    public void plugIn(int member, ChildProcess process, int... ports) throws IOException {
        List<String> hosts = new ArrayList<>(List.of(Endpoint.LOOPBACK + " localhost " + hostOf(member)));
        for (int other = 0; other < size; other++) {
            if (other != member) {
                hosts.add(dialledBy(member).getHostAddress() + " " + hostOf(other));
                for (int port : ports) {
                    lines.add(new Proxy(
                            other, member, new FaultyProxy(new InetSocketAddress(dialledBy(other), port), port)));
                }
            }
        }
        Path file = Files.write(folder.resolve(group + member + ".hosts"), hosts);
        // Vert.x has a resolver of its own, which would not read the file.
        process.withJavaOptions("-Djdk.net.hosts.file=" + file, "-Dvertx.disableDnsResolver=true");
    }

    /** Returns the proxies of a member's outgoing and incoming connections. */
    public List<FaultyProxy> linesOf(int member) {
        return lines.stream()
                .filter(line -> line.from() == member || line.to() == member)
                .map(Proxy::link)
                .toList();
    }

    private static InetAddress dialledBy(int member) throws UnknownHostException {
        return InetAddress.getByAddress(new byte[] {127, 0, 0, (byte) (2 + member)});
    }

    @Override
    public void close() throws IOException {
        for (Proxy line : lines) {
            line.link().close();
        }
    }
}
