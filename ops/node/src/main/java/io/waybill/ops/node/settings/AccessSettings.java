package io.waybill.ops.node.settings;

import io.waybill.eventlog.engine.Engine;
import io.waybill.eventlog.host.Authenticator;
import io.waybill.eventlog.net.Pem;
import io.waybill.eventlog.net.Tls;
import io.waybill.eventlog.text.TextException;
import io.waybill.eventlog.text.TextReader;
import io.waybill.eventlog.trees.FileOperations;
import java.io.IOException;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermission;
import java.security.cert.Certificate;
import java.util.List;
import java.util.Optional;

/**
 * A node's certificate, whom it trusts, and the secret that turns access control on.
 *
 * @param hubTls as {@code tls}, and trusts the muxes and outside hubs too
 * @param group the users of this machine that get in without tokens, besides root and the node's own
 */
public record AccessSettings(Tls tls, Tls hubTls, Optional<String> secret, Optional<String> group) {
    private static final int MIN_SECRET_CHARS = 32;

    static AccessSettings read(SettingValues values) {
        Optional<String> secret = values.path(Setting.ACCESS_SECRET).map(file -> secretIn(values, file));
        Optional<String> group = values.text(Setting.ACCESS_GROUP).map(name -> knownGroup(values, name));
        Optional<Path> certificate = values.path(Setting.TLS_CERTIFICATE);
        if (certificate.isEmpty()) {
            for (Setting setting : List.of(Setting.TLS_KEY, Setting.TLS_CA, Setting.IMIP_CLIENTS)) {
                if (values.text(setting).isPresent()) {
                    throw values.wrong(setting, "needs " + Setting.TLS_CERTIFICATE);
                }
            }
            if (secret.isPresent() && !values.flag(Setting.IMIP_INSECURE)) {
                throw values.wrong(
                        Setting.ACCESS_SECRET,
                        "leaves the hub open, which knows its callers by their certificates; set %s, or %s = true to accept that"
                                .formatted(Setting.TLS_CERTIFICATE, Setting.IMIP_INSECURE));
            }
            return new AccessSettings(Tls.NONE, Tls.NONE, secret, group);
        }
        Path key = values.path(Setting.TLS_KEY)
                .orElseThrow(() -> values.wrong(Setting.TLS_CERTIFICATE, "needs " + Setting.TLS_KEY));
        // Only the first certificate is trusted. The rest may be a public authority, which vouches for anybody.
        Tls shown = Tls.showing(certificate.get(), key);
        Tls own = shown.trusting(shown.chain().subList(0, 1));
        return new AccessSettings(
                own.trusting(certificates(values, Setting.TLS_CA)),
                own.trusting(certificates(values, Setting.IMIP_CLIENTS)),
                secret,
                group);
    }

    /** Returns these settings with the secret of {@code others}, and with their certificate if these have none. */
    AccessSettings withTokensOf(AccessSettings others) {
        AccessSettings certified = tls.isOn() ? this : others;
        return new AccessSettings(certified.tls, certified.hubTls, others.secret, group);
    }

    private static String knownGroup(SettingValues values, String name) {
        try {
            FileSystems.getDefault().getUserPrincipalLookupService().lookupPrincipalByGroupName(name);
            return name;
        } catch (IOException e) {
            throw values.wrong(Setting.ACCESS_GROUP, "names %s, which is no group of this machine".formatted(name));
        }
    }

    public Authenticator authenticator(Engine engine) {
        return secret.map(text -> Authenticator.guarded(engine, text)).orElseGet(Authenticator::open);
    }

    /** Leaves out the secret. */
    @Override
    public String toString() {
        return secret.isPresent() ? "access control" : "no access control";
    }

    private static List<Certificate> certificates(SettingValues values, Setting setting) {
        return values.paths(setting).stream()
                .flatMap(file -> Pem.certificates(file).stream())
                .toList();
    }

    private static String secretIn(SettingValues values, Path file) {
        List<TextReader.Line> lines = TextReader.meaningfulLines(file);
        String secret = lines.size() == 1 ? lines.get(0).text().strip() : "";
        if (secret.length() < MIN_SECRET_CHARS || !secret.matches("[!-~]+")) {
            throw values.wrong(
                    Setting.ACCESS_SECRET,
                    "must name a file with one word of %d or more random ASCII characters; waybill token init writes one"
                            .formatted(MIN_SECRET_CHARS));
        }
        try {
            if (Files.getPosixFilePermissions(file).contains(PosixFilePermission.OTHERS_READ)) {
                throw values.wrong(
                        Setting.ACCESS_SECRET, "names a file that every user can read; run chmod o-r " + file);
            }
        } catch (IOException e) {
            throw new TextException("cannot read " + FileOperations.describe(e), e);
        }
        return secret;
    }
}
