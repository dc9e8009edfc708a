package io.waybill.ops.node.settings;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.eventlog.net.Pem;
import io.waybill.eventlog.text.SettingsFile;
import io.waybill.eventlog.text.TextException;
import io.waybill.eventlog.text.TextReader;
import io.waybill.schemas.RestRegistry;
import io.waybill.schemas.SchemaRegistry;
import java.io.IOException;
import java.net.URI;
import java.net.URISyntaxException;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import javax.net.ssl.SSLContext;
import javax.net.ssl.TrustManagerFactory;

/** The address and credentials of an outside schema registry. The names in the file are those of Confluent's clients. */
public record RegistrySettings(URI url, Optional<String> authorization, Optional<SSLContext> tls) {
    private static final String PASSWORD = "basic.auth.user.info";
    private static final String TOKEN = "bearer.auth.token";
    private static final String AUTHORITIES = "ssl.ca.location";
    private static final List<String> NAMES = List.of(PASSWORD, TOKEN, AUTHORITIES);

    static Optional<RegistrySettings> read(SettingValues values) {
        Optional<Path> file = values.path(Setting.SCHEMA_REGISTRY_CONFIG);
        Optional<URI> url = values.text(Setting.SCHEMA_REGISTRY).map(text -> parse(values, text));
        if (file.isEmpty()) {
            return url.map(given -> new RegistrySettings(given, Optional.empty(), Optional.empty()));
        }
        Map<String, TextReader.Line> lines = SettingsFile.read(file.get());
        lines.forEach((name, line) -> {
            if (!NAMES.contains(name)) {
                throw line.problem("there is no setting " + name + "; the settings are " + NAMES);
            }
        });
        return Optional.of(new RegistrySettings(
                url.orElseThrow(() -> values.wrong(
                        Setting.SCHEMA_REGISTRY_CONFIG, "is for an outside registry; name it with --schema-registry")),
                authorizationIn(lines),
                Optional.ofNullable(lines.get(AUTHORITIES))
                        .map(line -> trusting(file.get().resolveSibling(line.text())))));
    }

    public SchemaRegistry connect() {
        return new RestRegistry(url, authorization, tls);
    }

    /** Leaves out the credentials. */
    @Override
    public String toString() {
        return url.toString();
    }

    private static Optional<String> authorizationIn(Map<String, TextReader.Line> lines) {
        TextReader.Line password = lines.get(PASSWORD);
        TextReader.Line token = lines.get(TOKEN);
        if (token != null && (password != null || !token.text().matches("[!-~]+"))) {
            throw token.problem(TOKEN + " must be one word in ASCII, and cannot be given with " + PASSWORD);
        }
        if (password != null && !password.text().contains(":")) {
            throw password.problem(PASSWORD + " must be USER:PASSWORD");
        }
        return password != null
                ? Optional.of("Basic "
                        + Base64.getEncoder().encodeToString(password.text().getBytes(UTF_8)))
                : Optional.ofNullable(token).map(line -> "Bearer " + line.text());
    }

    private static SSLContext trusting(Path authorities) {
        try {
            TrustManagerFactory trust = TrustManagerFactory.getInstance(TrustManagerFactory.getDefaultAlgorithm());
            trust.init(Pem.trusting(authorities));
            SSLContext context = SSLContext.getInstance("TLS");
            context.init(null, trust.getTrustManagers(), null);
            return context;
        } catch (GeneralSecurityException | IOException e) {
            throw new TextException("cannot use " + authorities + ": " + e.getMessage(), e);
        }
    }

    private static URI parse(SettingValues values, String url) {
        try {
            URI parsed = new URI(url);
            if (url.matches("https?://.+") && parsed.getHost() != null && parsed.getUserInfo() == null) {
                return parsed;
            }
        } catch (URISyntaxException e) {
            throw values.wrong(Setting.SCHEMA_REGISTRY, "is not a URL: " + e.getMessage());
        }
        throw values.wrong(
                Setting.SCHEMA_REGISTRY,
                "must be a URL such as http://127.0.0.1:8081; credentials go in " + Setting.SCHEMA_REGISTRY_CONFIG);
    }
}
