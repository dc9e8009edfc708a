package io.waybill.longhaul.file;

import io.waybill.avro.link.ExportLabel;
import io.waybill.avro.link.Imported;
import io.waybill.avro.link.Restored;
import io.waybill.avro.spool.LinkLedger;
import io.waybill.avro.spool.NumberExport;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.QueryResult;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.sites.SiteNames;
import io.waybill.eventlog.sites.Sites;
import io.waybill.longhaul.settings.SiteCredentials;
import io.waybill.spool.Outboxes;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentSkipListMap;

/** Writes and imports export files, which carry a link's backlog offline. Any node can do both, whatever the link is doing. */
public final class ExportFileTransfer {
    public interface RestoreListener {
        CompletableFuture<Void> heard(String site, String incarnation, Restored news);
    }

    private final Host host;
    private final Outboxes outboxes;
    private final SiteNames names;
    private final Optional<SiteCredentials> credentials;
    private final RestoreListener restores;
    private final Map<String, Sites.ExportHandler> handlers = new ConcurrentSkipListMap<>();

    public ExportFileTransfer(
            Host host,
            Outboxes outboxes,
            SiteNames names,
            Optional<SiteCredentials> credentials,
            RestoreListener restores) {
        this.host = host;
        this.outboxes = outboxes;
        this.names = names;
        this.credentials = credentials;
        this.restores = restores;
    }

    public void load(String service, Sites.ExportHandler handler) {
        handlers.put(service, handler);
    }

    /** Writes an export file for a site, and blocks. Any refusal comes before the first byte. */
    public void export(String given, OutputStream output) throws IOException {
        String site = names.resolve(given);
        if (site.equals(SiteNames.LOCAL)) {
            throw Problem.BAD_PARAMETER.exception("%s is this site; name the one that the file is for", given);
        }
        long number = new QueryResult(0, Futures.await(outboxes.report(Call.of(site, new NumberExport()))))
                .as(LinkLedger.class)
                .getExported();
        try {
            ExportFile.write(
                    output,
                    new ExportLabel(names.own(), site, host.lineage().incarnation(), number, credentials.isPresent()),
                    credentials,
                    sink -> new ExportItemWriter(host, outboxes, site, sink).pack(handlers));
        } catch (GeneralSecurityException e) {
            throw Problem.BAD_PARAMETER.exception("the credentials cannot seal a file for %s: %s", site, e.toString());
        }
    }

    /** Imports a file, and blocks. */
    public Imported take(Path file) throws IOException {
        ExportItemImporter importer = new ExportItemImporter(host, outboxes, handlers, restores);
        try {
            ExportFile.read(file, names, credentials, importer::take);
        } catch (GeneralSecurityException e) {
            throw ExportFile.FOREIGN.exception("this site's key does not open the file: %s", e.toString());
        }
        return importer.finish();
    }
}
