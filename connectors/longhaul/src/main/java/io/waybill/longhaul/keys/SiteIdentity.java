package io.waybill.longhaul.keys;

import java.nio.ByteBuffer;
import java.security.KeyPair;
import java.security.cert.X509Certificate;

/** Holds a key of this site, and the certificate with which it is shown. */
public record SiteIdentity(KeyPair keys, ByteBuffer encoded) {
    public X509Certificate certificate() {
        return EcKeys.certificate(encoded);
    }
}
