package io.waybill.eventlog.engine.site;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.engine.BackupIndex;
import io.waybill.eventlog.host.Lineage;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/** Implements {@link Lineage} with entries in the site's manifest. */
public final class SiteLineage implements Lineage {
    private static final String ORIGIN = "origin";
    private static final String NOTE = "note ";

    private final SiteManifest manifest;

    public SiteLineage(SiteManifest manifest) {
        this.manifest = manifest;
    }

    public void recordOrigin(BackupIndex backup) {
        String former = requireNonNullElse(backup.getIncarnation(), backup.getSiteId());
        manifest.record(Map.of(
                ORIGIN, former + " " + backup.getTime() + " " + Instant.now().truncatedTo(ChronoUnit.MILLIS)));
    }

    @Override
    public Optional<Origin> origin() {
        return Optional.ofNullable(manifest.entries().get(ORIGIN))
                .map(text -> text.split(" ", -1))
                .map(words -> new Origin(words[0], Instant.parse(words[1]), Instant.parse(words[2])));
    }

    @Override
    public String incarnation() {
        return origin().isPresent() ? manifest.copyId() : manifest.siteId();
    }

    @Override
    public String proposeNote(String name, String value) {
        manifest.record(Map.of(NOTE + name, value));
        return requireNonNull(manifest.entries().get(NOTE + name));
    }

    @Override
    public Optional<String> findNote(String name) {
        return Optional.ofNullable(manifest.entries().get(NOTE + name));
    }

    @Override
    public List<String> notes(String prefix) {
        return manifest.entries().entrySet().stream()
                .filter(entry -> entry.getKey().startsWith(NOTE + prefix))
                .map(Map.Entry::getValue)
                .sorted()
                .toList();
    }

    @Override
    public void catchUp() {
        manifest.catchUp();
    }
}
