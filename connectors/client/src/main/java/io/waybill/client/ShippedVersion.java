package io.waybill.client;

import java.time.Instant;
import java.util.Optional;

/** Describes one version in a package's history. */
public final class ShippedVersion {
    private final Fields fields;

    ShippedVersion(Fields fields) {
        this.fields = fields;
    }

    public Version version() {
        return Version.read(fields.object("version"));
    }

    /** Returns when this site committed the version. */
    public Instant time() {
        return Instant.parse(fields.text("time"));
    }

    public String principal() {
        return fields.text("principal");
    }

    /** Returns empty if the version only fenced another, before the first ship. */
    public Optional<Content> content() {
        return Content.within(fields);
    }
}
