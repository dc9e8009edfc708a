package io.waybill.ops.cli.hub;

import io.waybill.eventlog.base.Endpoint;
import io.waybill.eventlog.net.Pem;
import io.waybill.eventlog.net.Tls;
import io.waybill.ops.cli.session.CliSession;
import io.waybill.ops.cli.session.CommandFailure;
import io.waybill.ops.cli.session.ExitCode;
import java.nio.file.Path;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The options that give the client certificate for a hub with TLS. */
final class HubTlsOptions {
    @Option(
            names = "--certificate",
            paramLabel = "FILE",
            description = "Speak TLS to the hub, and show this certificate.")
    private @Nullable Path certificate;

    @Option(names = "--key", paramLabel = "FILE", description = "The certificate's key.")
    private @Nullable Path key;

    Tls tls(CliSession session) {
        if (certificate == null && key == null) {
            return Tls.NONE;
        }
        if (certificate == null || key == null) {
            throw new CommandFailure(ExitCode.USAGE, "BadParameter", "give --certificate and --key together");
        }
        Path authorities = session.authorities();
        return Tls.showing(certificate, key).trusting(authorities == null ? List.of() : Pem.certificates(authorities));
    }

    Endpoint hub(CliSession session) {
        CliSession.Listener hub = session.listener("imip");
        if (hub.tls() && certificate == null) {
            throw new CommandFailure(
                    ExitCode.REFUSED,
                    "NoCertificate",
                    "the hub wants a certificate; give --certificate and --key, from waybill token certificate");
        }
        return hub.endpoint();
    }
}
