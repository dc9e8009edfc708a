package io.waybill.client;

import java.time.Instant;
import java.util.Optional;

/** Describes what a site knows about a package. The owner and lastVN count only at the managing site. */
public final class PackageEntry {
    private final Fields fields;

    PackageEntry(Fields fields) {
        this.fields = fields;
    }

    public String name() {
        return fields.text("name");
    }

    public Optional<Owner> owner() {
        return fields.has("owner")
                ? Optional.of(new Owner(
                        fields.object("owner").text("key"),
                        fields.object("owner").text("site")))
                : Optional.empty();
    }

    /** Returns when the lock's lease ends. */
    public Optional<Instant> expires() {
        return fields.has("expires") ? Optional.of(Instant.parse(fields.text("expires"))) : Optional.empty();
    }

    /** Returns how many callers are queued for the lock. */
    public int waiting() {
        return (int) fields.number("waiting");
    }

    public String managedBy() {
        return fields.text("managedBy");
    }

    public long instance() {
        return fields.number("instance");
    }

    public int curVN() {
        return (int) fields.number("curVN");
    }

    public int lastVN() {
        return (int) fields.number("lastVN");
    }

    /** Returns the number of the version that is being committed, or zero. */
    public int pendVN() {
        return (int) fields.number("pendVN");
    }

    public Optional<String> fingerprint() {
        return fields.has("fingerprint") ? Optional.of(fields.text("fingerprint")) : Optional.empty();
    }

    public Instant lastModified() {
        return Instant.parse(fields.text("lastModified"));
    }

    public Optional<Content> content() {
        return Content.within(fields);
    }
}
