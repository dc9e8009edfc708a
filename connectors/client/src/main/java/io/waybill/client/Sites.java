package io.waybill.client;

import java.util.List;

/**
 * Manages the rights and tags of the sites that this one is linked to. Where a method takes {@code who}, that is a site's
 * name, or {@code tag:NAME} for every site that has the tag, now or later. A change returns the state after it.
 */
public final class Sites {
    private record SiteDescription(String name, List<String> tags, List<String> rights, List<String> exceptions)
            implements SiteInfo {
        SiteDescription(Fields fields) {
            this(
                    fields.text("site"),
                    fields.list("tags", String.class),
                    fields.list("rights", String.class),
                    fields.list("exceptions", String.class));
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

    private List<SiteInfo> listAt(String path) {
        return api.get(path).list("sites", Fields.class).stream()
                .<SiteInfo>map(SiteDescription::new)
                .toList();
    }

    private SiteInfo change(String who, String command, Fields fields) {
        return new SiteDescription(api.command("site", who, command, fields));
    }
}
