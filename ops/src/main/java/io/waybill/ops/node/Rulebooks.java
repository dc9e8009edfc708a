package io.waybill.ops.node;

import io.waybill.cluster.ClusterRulebook;
import io.waybill.eventlog.Lists;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.access.TokenRulebook;
import io.waybill.fs.FolderRulebook;
import io.waybill.hub.HubRulebook;
import io.waybill.pkg.PackageRulebook;
import io.waybill.spool.SpoolRulebook;
import java.util.List;

/** The rules of every service that a node runs, for work on a site's data that needs no node. */
public final class Rulebooks {
    public static final List<Rulebook> ALL = List.of(
            SpoolRulebook.RULES, PackageRulebook.RULES, HubRulebook.RULES, ClusterRulebook.RULES, FolderRulebook.RULES);

    /** Those of a site that has, or has had, access control. */
    public static final List<Rulebook> WITH_TOKENS = Lists.plus(ALL, TokenRulebook.RULES);

    private Rulebooks() {}
}
