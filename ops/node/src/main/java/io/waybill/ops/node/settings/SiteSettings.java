package io.waybill.ops.node.settings;

import io.waybill.avro.site.InvitationContent;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.SiteNames;
import io.waybill.eventlog.base.Endpoint;
import io.waybill.longhaul.keys.InvitationLine;
import io.waybill.longhaul.settings.LinkSettings;
import io.waybill.longhaul.settings.NetworksFile;
import io.waybill.longhaul.settings.SiteCredentials;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.function.Function;

/**
 * The settings of a node's own site and its links to others. A site that is given no name keeps the one it has.
 *
 * @param checksUsers whether it listens for links that show no key, and so must know which user calls
 * @param invitation that of the site which this one is to join
 */
public record SiteSettings(
        Optional<String> name, LinkSettings links, boolean checksUsers, Optional<InvitationContent> invitation) {
    static SiteSettings read(SettingValues values, int usualPort) {
        Optional<String> name = checked(values, Setting.SITE, SiteNames::check);
        Optional<InvitationContent> invitation = checked(values, Setting.JOIN, InvitationLine::parse);
        // A name is stored for good, so a slip has to be found before the node starts.
        invitation
                .map(InvitationContent::getName)
                .filter(invited -> !name.orElse(invited).equals(invited))
                .ifPresent(invited -> {
                    throw values.wrong(
                            Setting.SITE,
                            "is %s, and the invitation is for %s; leave it out".formatted(name.orElseThrow(), invited));
                });
        Optional<Integer> port = values.number(Setting.LINK_PORT, 1, Endpoint.MAX_PORT);
        LinkSettings alone = LinkSettings.withoutEquals(
                port.orElse(usualPort),
                values.seconds(Setting.LINK_TIMEOUT, 3, 3600).orElse(Duration.ofSeconds(15)));
        Optional<NetworksFile> networks = values.path(Setting.NETWORKS).map(NetworksFile::read);
        if (networks.isEmpty()) {
            return new SiteSettings(name, alone, false, invitation);
        }
        String site = name.orElseThrow(
                () -> values.wrong(Setting.NETWORKS, "needs --site, which says which of its sites this is"));
        Optional<SiteCredentials> credentials = credentials(values, site, networks.get());
        LinkSettings links = new LinkSettings(
                networks.get(),
                LinkSettings.listenersOf(site, networks.get(), port, usualPort),
                credentials,
                alone.port(),
                alone.timeout());
        return new SiteSettings(name, links, credentials.isEmpty() && !values.flag(Setting.LINK_INSECURE), invitation);
    }

    private static <T> Optional<T> checked(SettingValues values, Setting setting, Function<String, T> check) {
        try {
            return values.text(setting).map(check);
        } catch (RefusedException e) {
            throw values.wrong(setting, "is wrong: " + e.refusal().getMessage());
        }
    }

    private static Optional<SiteCredentials> credentials(SettingValues values, String site, NetworksFile networks) {
        if (!networks.sites().containsKey(site)) {
            throw values.wrong(
                    Setting.SITE,
                    "%s is not in the networks file, which has %s"
                            .formatted(site, networks.sites().keySet()));
        }
        Optional<SiteCredentials> credentials =
                values.path(Setting.CREDENTIALS).map(folder -> new SiteCredentials(folder, networks.seenFrom(site)));
        Optional<Endpoint> exposed = networks.sites().values().stream()
                .flatMap(List::stream)
                .filter(host -> !host.isLoopback())
                .findFirst();
        if (!values.flag(Setting.LINK_INSECURE) && credentials.isEmpty() && exposed.isPresent()) {
            throw values.wrong(
                    Setting.NETWORKS,
                    "names " + exposed.get()
                            + ", which is not on loopback; give --credentials, or set link.insecure = true to accept plain TCP");
        }
        return credentials;
    }
}
