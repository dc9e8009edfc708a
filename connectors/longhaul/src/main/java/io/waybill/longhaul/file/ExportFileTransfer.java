package io.waybill.longhaul.file;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.avro.link.ExportLabel;
import io.waybill.avro.link.Imported;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.SiteNames;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.sites.SiteService;
import io.waybill.eventlog.sites.stream.Dialect;
import io.waybill.eventlog.sites.stream.ExportImporter;
import io.waybill.eventlog.sites.stream.ExportWriter;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.util.Optional;
import java.util.stream.Stream;

/** Writes and imports export files, which carry a stream without a line. Any node can do both, whatever the link is doing. */
public final class ExportFileTransfer {
    private final Host host;
    private final SiteService sites;
    private final ExportKeyChooser chooser;

    public ExportFileTransfer(Host host, SiteService sites, ExportKeyChooser chooser) {
        this.host = host;
        this.sites = sites;
        this.chooser = chooser;
    }

    /** Writes an export file for a site, and blocks. A wrong name is refused before the first byte. */
    public void export(String given, OutputStream output) throws IOException {
        host.await(sites.roster().refresh());
        String site = host.await(sites.roster().resolve(given));
        if (site.equals(SiteNames.LOCAL)) {
            throw Problem.BAD_PARAMETER.exception("%s is this site; name the one that the file is for", given);
        }
        Optional<ExportKeys> keys = chooser.toWriteFor(site);
        ExportWriter writer = new ExportWriter(host, sites, site);
        try {
            ExportFile.write(
                    output,
                    new ExportLabel(
                            sites.names().own(),
                            site,
                            keys.isPresent(),
                            keys.map(ExportKeys::certificate).orElse(null)),
                    keys,
                    records -> {
                        records.accept(Dialect.OWN_SCHEMA.getBytes(UTF_8));
                        writer.write(entry -> records.accept(Dialect.encodeEntry(entry)));
                    });
        } catch (GeneralSecurityException e) {
            throw Problem.BAD_PARAMETER.exception("this site's key cannot seal a file for %s: %s", site, e.toString());
        }
    }

    /** Imports a file, and blocks. */
    public Imported take(Path file) throws IOException {
        host.await(sites.roster().refresh());
        try {
            return ExportFile.read(file, chooser, (site, records) -> {
                Dialect dialect = Dialect.of(new String(records.get().orElse(new byte[0]), UTF_8));
                ExportImporter importer = new ExportImporter(host, sites, site, dialect);
                Stream.generate(records)
                        .takeWhile(Optional::isPresent)
                        .map(Optional::orElseThrow)
                        .forEachOrdered(importer::take);
                return importer.finish();
            });
        } catch (GeneralSecurityException e) {
            throw ExportFile.FOREIGN.exception("this site's key does not open the file: %s", e.toString());
        }
    }
}
