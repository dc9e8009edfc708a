package io.waybill.eventlog.engine.site;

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
    /** This entry has three words: the incarnation that was backed up, the time of the backup and that of the restore. */
    private static final String ORIGIN = "origin";

    /** Format 2 noted under this name and a site's where the outbox for that site ended in the backup. */
    private static final String INHERITED = "note inherited ";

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
        return originWords().map(words -> new Origin(Instant.parse(words.get(1)), Instant.parse(words.get(2))));
    }

    @Override
    public String siteId() {
        return manifest.siteId();
    }

    /** Messages that waited in a backup went on under the incarnation that was backed up, and later ones under the copy's id. */
    @Override
    public String formerIncarnation(String site, long number) {
        String inherited = manifest.entries().get(INHERITED + site);
        return originWords()
                .filter(words -> inherited == null || number <= Long.parseLong(inherited))
                .map(words -> words.get(0))
                .orElseGet(manifest::copyId);
    }

    private Optional<List<String>> originWords() {
        return Optional.ofNullable(manifest.entries().get(ORIGIN)).map(text -> List.of(text.split(" ", -1)));
    }
}
