package io.waybill.ops.cli;

import io.waybill.client.internal.Fields;
import io.waybill.eventlog.net.Pem;
import io.waybill.eventlog.sites.SiteNames;
import io.waybill.longhaul.Credentials;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
        description = "Look after the links to other sites.",
        synopsisSubcommandLabel = "COMMAND",
        footer = {Main.EXAMPLE, "  waybill link list"})
final class LinkCommands {
    private final Session session;

    LinkCommands(Session session) {
        this.session = session;
    }

    @Command(
            description = "Show each site: up or down, its backlog, the last error, and what it refuses.",
            footer = {Main.EXAMPLE, "  waybill link list"})
    void list() {
        Output output = session.output();
        List<Fields> links = session.transport().get("/v1/links").list("links", Fields.class);
        output.list(
                links.stream(),
                List.of("site", "up", "backlog", "oldest", "lastError"),
                "No other sites. Join some with: waybill up --site NAME --networks FILE");
        for (Fields link : output.isJson() ? List.<Fields>of() : links) {
            for (Fields held : link.list("held", Fields.class)) {
                output.line("Held for %s at %s: %s: %s"
                        .formatted(held.text("spool"), link.text("site"), held.text("error"), held.text("message")));
            }
        }
    }

    @Command(
            description = "Make a site's key and certificate. Give the certificate to the other sites.",
            footer = {Main.EXAMPLE, "  waybill link credentials norway --to credentials"})
    void credentials(
            @Parameters(paramLabel = "SITE", description = "The site's name.") String name,
            @Option(names = "--to", paramLabel = "DIR", required = true, description = "The folder for --credentials.")
                    Path folder)
            throws IOException {
        String site = SiteNames.check(name);
        Path certificate = Credentials.certificateOf(folder, site);
        Path key = Credentials.keyOf(folder, site);
        Pem.create(site, List.of(), certificate, key);
        session.output()
                .result(
                        json -> {
                            json.writeStringField("certificate", certificate.toString());
                            json.writeStringField("key", key.toString());
                        },
                        () -> "Copy %s to every other site's folder. Keep %s secret.".formatted(certificate, key));
    }
}
