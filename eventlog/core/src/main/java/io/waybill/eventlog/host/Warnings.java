package io.waybill.eventlog.host;

import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Supplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Collects a node's warnings from their sources. Each warning is logged when it appears and when it has passed. */
public final class Warnings {
    private static final Logger LOG = LoggerFactory.getLogger(Warnings.class);

    private final List<Supplier<List<Warning>>> sources = new CopyOnWriteArrayList<>();
    private volatile Set<String> logged = Set.of();

    /** The source must not block. */
    public void add(Supplier<List<Warning>> source) {
        sources.add(source);
    }

    public List<Warning> current() {
        return sources.stream().flatMap(source -> source.get().stream()).toList();
    }

    /** Logs the warnings that have appeared or passed. Calls must not overlap. */
    public void logChanges() {
        Set<String> names = new HashSet<>();
        for (Warning warning : current()) {
            if (names.add(warning.name()) && !logged.contains(warning.name())) {
                LOG.warn("{}: {}; {}", warning.name(), warning.cause(), warning.remedy());
            }
        }
        logged.stream().filter(name -> !names.contains(name)).forEach(name -> LOG.info("{} has passed", name));
        logged = names;
    }
}
