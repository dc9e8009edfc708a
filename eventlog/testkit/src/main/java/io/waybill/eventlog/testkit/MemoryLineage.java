package io.waybill.eventlog.testkit;

import io.waybill.eventlog.host.Lineage;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;

/** Says which site a host in memory is, and whether it was restored. */
final class MemoryLineage implements Lineage {
    private final String siteId;
    private final Optional<Origin> origin;
    private final Map<String, String> secrets = new ConcurrentHashMap<>();
    private volatile Optional<String> name = Optional.empty();

    MemoryLineage(String siteId) {
        this(siteId, Optional.empty());
    }

    private MemoryLineage(String siteId, Optional<Origin> origin) {
        this.siteId = siteId;
        this.origin = origin;
    }

    MemoryLineage copy(Optional<Origin> ofCopy) {
        MemoryLineage copy = new MemoryLineage(siteId, ofCopy);
        copy.secrets.putAll(secrets);
        copy.name = name;
        return copy;
    }

    @Override
    public Optional<Origin> origin() {
        return origin;
    }

    @Override
    public String siteId() {
        return siteId;
    }

    @Override
    public Optional<String> name() {
        return name;
    }

    @Override
    public String claimName(String wanted) {
        name = Optional.of(name.orElse(wanted));
        return name.orElseThrow();
    }

    @Override
    public String secret(String secretName, String fresh) {
        return secrets.computeIfAbsent(secretName, absent -> fresh);
    }

    @Override
    public String formerIncarnation(String site, long number) {
        return siteId;
    }
}
