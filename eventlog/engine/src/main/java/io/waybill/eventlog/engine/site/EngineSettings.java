package io.waybill.eventlog.engine.site;

import io.micrometer.core.instrument.MeterRegistry;
import io.waybill.eventlog.Fault;
import io.waybill.eventlog.host.NodeTransport;
import java.nio.file.Path;
import java.time.Duration;
import java.time.InstantSource;
import java.util.Optional;
import java.util.function.Consumer;

/**
 * Holds what the engine needs from the node that it runs in.
 *
 * @param id stays the same across restarts, so that the node gets its partitions back at once
 * @param address host and port, by which the site's other nodes reach this one
 * @param stateFolder holds only what can be rebuilt from Kafka
 * @param maxInboxBytes the largest record that a new inbox topic takes
 * @param alone whether the node is on a broker of its own, and so the whole site
 * @param historyKeep for how long the site keeps its history; empty is for ever
 * @param onFault is told, once a service has stopped, why it cannot go on
 */
public record EngineSettings(
        String id,
        String address,
        Path stateFolder,
        Path scratchFolder,
        int maxInboxBytes,
        boolean alone,
        Optional<Duration> historyKeep,
        InstantSource clock,
        NodeTransport peers,
        MeterRegistry meters,
        Consumer<Fault> onFault) {}
