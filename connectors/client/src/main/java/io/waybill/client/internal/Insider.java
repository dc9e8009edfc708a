package io.waybill.client.internal;

import static java.util.Objects.requireNonNull;

import io.waybill.client.SharedPackage;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Gives Waybill's other artifacts a package's connection, which is no part of the API. */
public final class Insider {
    private static volatile @Nullable Function<SharedPackage, Transport> transports;

    private Insider() {}

    /** {@link SharedPackage} calls this as it is loaded. */
    public static void grant(Function<SharedPackage, Transport> access) {
        transports = access;
    }

    public static Transport transportOf(SharedPackage pkg) {
        return requireNonNull(transports).apply(pkg);
    }
}
