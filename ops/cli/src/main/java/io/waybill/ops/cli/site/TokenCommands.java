package io.waybill.ops.cli.site;

import io.waybill.avro.token.Privilege;
import io.waybill.avro.token.Right;
import io.waybill.client.Fields;
import io.waybill.eventlog.access.Privileges;
import io.waybill.eventlog.access.TokenSecrets;
import io.waybill.eventlog.net.Pem;
import io.waybill.ops.cli.session.CliSession;
import io.waybill.ops.cli.session.CommandFailure;
import io.waybill.ops.cli.session.ExitCode;
import io.waybill.ops.cli.session.HelpText;
import io.waybill.ops.cli.session.OptionValues;
import io.waybill.ops.node.settings.AccessFiles;
import java.io.IOException;
import java.nio.file.Path;
import java.util.HexFormat;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** The {@code waybill token} commands, which set up access control and manage tokens. */
@Command(
        description = "Say who may do what.",
        synopsisSubcommandLabel = "COMMAND",
        footer = {
            HelpText.EXAMPLE,
            "  waybill token init --to access",
            "  waybill token create shop --allow write:spool:orders"
        })
public final class TokenCommands {
    private static final String FOLDER = "The folder to write to.";
    private static final String HOST = "A name or address by which callers reach it. Repeat it for more.";

    private final CliSession session;

    public TokenCommands(CliSession session) {
        this.session = session;
    }

    @Command(
            description =
                    "Write what turns on TLS and access control: a certificate, its key, the site's secret and node.conf. The secret serves as the first administrator's token.",
            footer = {
                HelpText.EXAMPLE,
                "  waybill token init --to access --host thor.example",
                "  waybill up --config access/node.conf"
            })
    void init(
            @Option(names = "--to", paramLabel = "DIR", required = true, description = FOLDER) Path folder,
            @Option(names = "--host", paramLabel = "HOST", description = HOST) @Nullable List<String> hosts)
            throws IOException {
        AccessFiles files = new AccessFiles(folder);
        files.create(checked(hosts));
        session.output()
                .result(
                        Fields.of(
                                "config",
                                files.configuration().toString(),
                                "secret",
                                files.secret().toString(),
                                "certificate",
                                files.certificate().toString()),
                        () -> "Start with --config %s. Give clients %s for --ca. Keep %s and the key secret."
                                .formatted(files.configuration(), files.certificate(), files.secret()));
    }

    @Command(
            description = "Make a key and a certificate for a mux or a hub. Name the certificate in imip.clients.",
            footer = {HelpText.EXAMPLE, "  waybill token certificate shop --to access"})
    void certificate(
            @Parameters(paramLabel = "NAME", description = "What the files are called.") String name,
            @Option(names = "--to", paramLabel = "DIR", required = true, description = FOLDER) Path folder,
            @Option(names = "--host", paramLabel = "HOST", description = HOST) @Nullable List<String> hosts)
            throws IOException {
        if (!name.matches("\\w[\\w.-]{0,63}")) {
            throw new CommandFailure(
                    ExitCode.USAGE, "BadName", "a certificate is named with up to 64 ASCII letters, digits and . _ -");
        }
        Path certificate = folder.resolve(name + ".crt");
        Path key = folder.resolve(name + ".key");
        Pem.create(name, checked(hosts), certificate, key);
        session.output()
                .result(
                        Fields.of("certificate", certificate.toString(), "key", key.toString()),
                        () -> "Add %s to each node's imip.clients. Keep %s secret.".formatted(certificate, key));
    }

    @Command(
            description = "Make a token and print it, once. The site keeps only its digest.",
            footer = {
                HelpText.EXAMPLE,
                "  waybill token create shop --allow write:spool:orders --allow read:pkg",
                "  waybill token create anna --allow 'admin:*'"
            })
    void create(
            @Parameters(paramLabel = "NAME", description = "The token's name.") String name,
            @Option(
                            names = "--allow",
                            paramLabel = "RIGHT:SERVICE[:PREFIX]",
                            converter = OptionValues.PrivilegeText.class,
                            required = true,
                            description =
                                    "read, write or admin, on spool, pkg, imip, cluster, fs, site, registry, node, token or *. Repeat it for more.")
                    List<String> allowed,
            @Option(
                            names = "--principal",
                            paramLabel = "WHO",
                            description = "Who its events and locks are recorded under. Default: NAME.")
                    @Nullable
                    String principal) {
        List<Fields> privileges = allowed.stream().map(TokenCommands::privilege).toList();
        String token = TokenSecrets.fresh();
        submit(
                name,
                "CreateToken",
                Fields.of(
                        "name",
                        name,
                        "principal",
                        principal,
                        "digest",
                        HexFormat.of().formatHex(TokenSecrets.digest(token)),
                        "privileges",
                        privileges));
        session.output().result(Fields.of("name", name, "token", token), () -> token);
    }

    @Command(
            description = "List the tokens, with their rights.",
            footer = {HelpText.EXAMPLE, "  waybill token list"})
    void list() {
        session.output()
                .list(
                        session.api().get("/v1/tokens").list("tokens", Fields.class).stream()
                                .map(token -> Fields.of(
                                        "name", token.text("name"),
                                        "principal", token.text("principal"),
                                        "created", token.text("created"),
                                        "allow",
                                                token.list("privileges", Fields.class).stream()
                                                        .map(TokenCommands::describe)
                                                        .toList())),
                        List.of("name", "principal", "created", "allow"),
                        "No tokens yet. Try: waybill token create anna --allow 'admin:*'");
    }

    @Command(
            description = "Revoke a token, and end its streams and connections.",
            footer = {HelpText.EXAMPLE, "  waybill token revoke shop"})
    void revoke(@Parameters(paramLabel = "NAME", description = "The token's name.") String name) {
        submit(name, "RevokeToken", Fields.of("name", name));
        session.output().done();
    }

    private void submit(String name, String command, Fields fields) {
        if (!session.api().get("/v1/status").list("services", String.class).contains("token")) {
            throw new CommandFailure(
                    ExitCode.REFUSED,
                    "NoAccessControl",
                    "this node has no access control; see waybill token init --help");
        }
        session.api().command("token", name, command, fields);
    }

    private static List<String> checked(@Nullable List<String> hosts) {
        if (hosts != null && !hosts.stream().allMatch(host -> host.matches("[\\w.:-]+"))) {
            throw new CommandFailure(
                    ExitCode.USAGE, "BadParameter", "--host takes one host name or IP address, not " + hosts);
        }
        return hosts == null ? List.of() : hosts;
    }

    private static Fields privilege(String text) {
        Privilege privilege = Privileges.parse(text);
        return Fields.of(
                "right",
                privilege.getRight().name(),
                "service",
                privilege.getService(),
                "prefix",
                privilege.getPrefix());
    }

    private static String describe(Fields privilege) {
        return Privileges.format(new Privilege(
                Right.valueOf(privilege.text("right")), privilege.text("service"), privilege.text("prefix")));
    }
}
