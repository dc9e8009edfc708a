package io.waybill.ops.cli.archive;

import io.waybill.eventlog.net.Pem;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.security.GeneralSecurityException;
import java.security.KeyStore;

/** Makes a bundled Java runtime trust the authorities that its machine does. keytool would take a run for each. */
public final class Authorities {
    private Authorities() {}

    /** The one argument is the machine's PEM file of authorities. */
    public static void main(String[] arguments) throws IOException, GeneralSecurityException {
        KeyStore store = Pem.trusting(Path.of(arguments[0]));
        Path fresh = Path.of(System.getProperty("java.home"), "lib", "security", "cacerts.new");
        try (OutputStream file = Files.newOutputStream(fresh)) {
            store.store(file, "changeit".toCharArray());
        }
        Files.move(fresh, fresh.resolveSibling("cacerts"), StandardCopyOption.ATOMIC_MOVE);
    }
}
