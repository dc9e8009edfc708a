package io.waybill.client;

import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * Invites, joins and retires other sites, and manages their rights and tags. Where a method takes {@code who}, that is a site's
 * name, or {@code tag:NAME} for every site that has the tag, now or later. A change returns the state after it.
 */
public final class Sites {
    /** The node waits 20 seconds for a parent, and its last call may take minutes on a poor line. */
    private static final Duration JOIN_TIMEOUT = Duration.ofMinutes(10);

    private record SiteDescription(Fields fields) implements SiteInfo {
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

    private record Issued(String site, String line, Instant expires, int port) implements SiteInvitation {
        @Override
        public String toString() {
            return "an invitation for " + site;
        }
    }

    private final NodeApi api;

    Sites(NodeApi api) {
        this.api = api;
    }

    /** Lists the other sites by name. */
    public List<SiteInfo> list() {
        return listAt("/v1/sites");
    }

    public List<SiteInfo> withTag(String tag) {
        return listAt("/v1/sites?tag=" + NodeApi.escape(tag));
    }

    public SiteInfo show(String who) {
        return new SiteDescription(api.get("/v1/sites/" + NodeApi.segment(who)));
    }

    /** Gives privileges such as {@code read:pkg:conf/{site}}, in which {@code {site}} stands for each site's own name. */
    public SiteInfo allow(String who, String... privileges) {
        return change(who, "AllowSite", Fields.of("privileges", List.of(privileges)));
    }

    /** Takes back privileges. It throws if that would have no effect, as when a wider privilege stays. */
    public SiteInfo deny(String who, String... privileges) {
        return change(who, "DenySite", Fields.of("privileges", List.of(privileges)));
    }

    public SiteInfo tag(String site, List<String> add, List<String> remove) {
        return change(site, "TagSite", Fields.of("add", add, "remove", remove));
    }

    /** Invites a site for seven days. It will dial this one at an address such as {@code office.example:7423}. */
    public SiteInvitation invite(String site, String address, String... tags) {
        return invite(site, List.of(address), List.of(tags), null, false);
    }

    /**
     * Invites a site.
     *
     * @param validity for how long the invitation can be used, or null for seven days
     * @param replace whether the name is in use and goes to a new key, so that the old key stops working at once
     */
    public SiteInvitation invite(
            String site, List<String> addresses, List<String> tags, @Nullable Duration validity, boolean replace) {
        Fields answer = api.command(
                "site",
                site,
                "InviteSite",
                Fields.of(
                        "addresses",
                        addresses,
                        "tags",
                        tags,
                        "expiresMillis",
                        validity == null ? null : validity.toMillis(),
                        "replace",
                        replace));
        return new Issued(answer.text("site"), answer.text("invitation"), Instant.parse(answer.text("expires")), (int)
                answer.number("port"));
    }

    /**
     * Joins the site that has made an invitation, and returns that site. If it cannot be reached, this throws {@code NoAnswer}, and
     * the node goes on trying.
     */
    public SiteInfo join(String invitation) {
        return new SiteDescription(api.post("/v1/parent", Fields.of("invitation", invitation), JOIN_TIMEOUT));
    }

    /** Tells this site's children where to dial it from now on. */
    public void setAddresses(String... addresses) {
        api.command("site", "local", "SetAddresses", Fields.of("addresses", List.of(addresses)));
    }

    /** Ends the link to a site for good. Without {@code force} it throws while something waits for the site, and with it that is dropped. */
    public SiteInfo retire(String site, boolean force) {
        return change(site, "RetireSite", Fields.of("force", force));
    }

    private List<SiteInfo> listAt(String path) {
        return api.get(path).list("sites", Fields.class).stream()
                .<SiteInfo>map(SiteDescription::new)
                .toList();
    }

    private SiteInfo change(String who, String command, Fields fields) {
        return new SiteDescription(api.command("site", who, command, fields));
    }
}
