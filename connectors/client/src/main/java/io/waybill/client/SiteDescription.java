package io.waybill.client;

import java.time.Instant;
import java.util.List;
import java.util.Optional;

/** Reads a {@link SiteInfo} from a node's answer. */
record SiteDescription(Fields fields) implements SiteInfo {
    @Override
    public String name() {
        return fields.text("site");
    }

    @Override
    public List<String> tags() {
        return fields.list("tags", String.class);
    }

    @Override
    public List<String> rights() {
        return fields.list("rights", String.class);
    }

    @Override
    public List<String> exceptions() {
        return fields.list("exceptions", String.class);
    }

    @Override
    public Optional<String> role() {
        return text("role");
    }

    @Override
    public Optional<String> state() {
        return text("state");
    }

    @Override
    public Optional<Instant> expires() {
        return text("expires").map(Instant::parse);
    }

    @Override
    public List<String> addresses() {
        return fields.list("addresses", String.class);
    }

    @Override
    public boolean up() {
        return fields.has("up") && fields.flag("up");
    }

    @Override
    public Optional<Instant> since() {
        return text("since").map(Instant::parse);
    }

    @Override
    public Optional<Instant> lastContact() {
        return text("lastContact").map(Instant::parse);
    }

    @Override
    public long backlog() {
        return fields.has("backlog") ? fields.number("backlog") : 0;
    }

    @Override
    public Optional<String> lastError() {
        return text("lastError");
    }

    private Optional<String> text(String name) {
        return fields.has(name) ? Optional.of(fields.text(name)) : Optional.empty();
    }
}
