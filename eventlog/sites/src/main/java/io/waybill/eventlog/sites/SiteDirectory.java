package io.waybill.eventlog.sites;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.link.LinkInfo;
import io.waybill.avro.link.LinkList;
import io.waybill.avro.site.SiteInfo;
import io.waybill.avro.site.SiteList;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.sites.rules.roster.Who;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Describes sites and tags to an operator, from the roster and the links. No method blocks. */
public final class SiteDirectory {
    private final Roster roster;
    private final Optional<SiteLinks> links;

    /** The links are empty until they have started. */
    SiteDirectory(Roster roster, Optional<SiteLinks> links) {
        this.roster = roster;
        this.links = links;
    }

    public CompletableFuture<SiteInfo> show(String given) {
        return roster.refresh().thenCompose(fresh -> describe(roster.requireKnown(given)));
    }

    /** Lists all sites and tags, or only one tag and its sites. */
    public CompletableFuture<SiteList> list(@Nullable String tag) {
        String only = tag == null ? null : Who.ofTag(Who.checkTag(tag));
        return roster.refresh()
                .thenCompose(fresh -> links.map(SiteLinks::list).orElse(completedFuture(new LinkList(List.of()))))
                .thenCompose(list -> {
                    Map<String, LinkInfo> bySite =
                            list.getLinks().stream().collect(Collectors.toMap(LinkInfo::getSite, link -> link));
                    return Futures.all(roster.allNames().stream()
                            .filter(who -> only == null || roster.isMeant(who, only))
                            .map(who -> bySite.containsKey(who)
                                    ? completedFuture(withLink(requireNonNull(bySite.get(who))))
                                    : describe(who))
                            .toList());
                })
                .thenApply(all -> {
                    Map<Boolean, List<SiteInfo>> areTags =
                            all.stream().collect(Collectors.partitioningBy(info -> Who.isTag(info.getSite())));
                    return new SiteList(areTags.get(false), areTags.get(true));
                });
    }

    CompletableFuture<SiteInfo> describe(String who) {
        return Who.isTag(who) || links.isEmpty()
                ? completedFuture(roster.describe(who))
                : links.get().show(who).thenApply(this::withLink);
    }

    private SiteInfo withLink(LinkInfo link) {
        return SiteInfo.newBuilder(roster.describe(link.getSite()))
                .setUp(link.getUp())
                .setSince(link.getSince())
                .setLastContact(link.getLastContact())
                .setBacklog(link.getBacklog())
                .setLastError(link.getUp() ? null : link.getLastError())
                .build();
    }
}
