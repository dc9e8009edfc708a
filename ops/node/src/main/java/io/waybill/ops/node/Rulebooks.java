package io.waybill.ops.node;

import io.waybill.cluster.rules.ClusterRulebook;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.access.TokenRulebook;
import io.waybill.eventlog.base.Lists;
import io.waybill.eventlog.sites.rules.SiteRulebook;
import io.waybill.fs.rules.FolderRulebook;
import io.waybill.hub.rules.HubRulebook;
import io.waybill.pkg.rules.PackageRulebook;
import io.waybill.spool.rules.SpoolRulebook;
import java.util.List;

/** The rules of every service that a node runs, for work on a site's data that needs no node. */
public final class Rulebooks {
    public static final List<Rulebook> ALL = List.of(
            SpoolRulebook.RULES,
            PackageRulebook.RULES,
            HubRulebook.RULES,
            ClusterRulebook.RULES,
            FolderRulebook.RULES,
            SiteRulebook.RULES);

    /** The rulebooks of a site that has, or has had, access control. */
    public static final List<Rulebook> WITH_TOKENS = Lists.plus(ALL, TokenRulebook.RULES);

    private Rulebooks() {}
}
