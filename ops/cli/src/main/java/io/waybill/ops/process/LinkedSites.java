package io.waybill.ops.process;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;

/** Throw-away sites of one node each, where every connection to a site goes through that site's {@link FaultyProxy}. */
public final class LinkedSites implements AutoCloseable {
    private final Map<String, NodeProcess> nodes = new LinkedHashMap<>();
    private final Map<String, FaultyProxy> lines = new LinkedHashMap<>();

    /** Sets the sites up, and starts no node. {@code options} gives each site's further options. */
    public LinkedSites(NodePlayground playground, List<String> sites, Function<String, List<String>> options)
            throws IOException {
        for (String site : sites) {
            List<String> all = new ArrayList<>(List.of(
                    "--site", site, "--networks", networksOf(playground, site).toString()));
            all.addAll(options.apply(site));
            NodeProcess node = playground.node(site, all.toArray(String[]::new));
            nodes.put(site, node);
            lines.put(site, new FaultyProxy(node.linkPort()));
        }
        for (String site : sites) {
            StringBuilder text = new StringBuilder(node(site).linkPort() + "\n");
            lines.forEach((other, line) ->
                    text.append("%s A:127.0.0.1/%d 0\n".formatted(other, other.equals(site) ? 0 : line.port())));
            Files.writeString(networksOf(playground, site), text);
        }
    }

    private static Path networksOf(NodePlayground playground, String site) {
        return playground.folder().resolve(site + ".networks");
    }

    public LinkedSites start() {
        NodeProcess.startAll(nodes.values());
        return this;
    }

    public NodeProcess node(String site) {
        return requireNonNull(nodes.get(site));
    }

    public Collection<FaultyProxy> lines() {
        return lines.values();
    }

    public void setDown(boolean down) {
        lines().forEach(line -> line.setDown(down));
    }

    public long carried() {
        return lines().stream().mapToLong(FaultyProxy::carried).sum();
    }

    @Override
    public void close() throws IOException {
        nodes.values().forEach(NodeProcess::kill);
        for (FaultyProxy line : lines()) {
            line.close();
        }
    }
}
