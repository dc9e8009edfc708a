package io.waybill.client;

import java.time.Instant;
import java.util.Optional;

/** One line of a package's history. */
public final class ShippedVersion {
    private final Fields fields;

    ShippedVersion(Fields fields) {
        this.fields = fields;
    }

    public Version version() {
        return Version.read(fields.object("version"));
    }

    /** When this site committed it. */
    public Instant time() {
        return Instant.parse(fields.text("time"));
    }

    public String principal() {
        return fields.text("principal");
    }

    /** Empty if the version only fenced another, before the first ship. */
    public Optional<Content> content() {
        return Content.within(fields);
    }
}
