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
import java.util.stream.Collectors;

/** Implements {@link Lineage} with entries in the site's manifest. */
public final class SiteLineage implements Lineage {
    /** This entry has three words: the incarnation that was backed up, the time of the backup and that of the restore. */
    private static final String ORIGIN = "origin";

    /** Format 2 noted under this name and a site's where the outbox for that site ended in the backup. */
    private static final String INHERITED = "note inherited ";

    private static final String SECRET = "secret ";

    private final SiteManifest manifest;

    public SiteLineage(SiteManifest manifest) {
        this.manifest = manifest;
    }

    public void recordOrigin(BackupIndex backup) {
        backup.getSecrets().forEach(this::secret);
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

    @Override
    public Optional<String> name() {
        return manifest.givenName();
    }

    @Override
    public String claimName(String name) {
        return manifest.claimName(name);
    }

    @Override
    public String secret(String name, String fresh) {
        manifest.record(Map.of(SECRET + name, fresh));
        return requireNonNull(manifest.entries().get(SECRET + name));
    }

    /** Returns all secrets by name, for a backup. */
    public Map<String, String> secrets() {
        manifest.confirm();
        return manifest.entries().entrySet().stream()
                .filter(entry -> entry.getKey().startsWith(SECRET))
                .collect(Collectors.toMap(entry -> entry.getKey().substring(SECRET.length()), Map.Entry::getValue));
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
