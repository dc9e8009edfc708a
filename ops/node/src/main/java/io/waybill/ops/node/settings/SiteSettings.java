package io.waybill.ops.node.settings;

import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.SiteNames;
import io.waybill.eventlog.base.Endpoint;
import io.waybill.longhaul.settings.LinkSettings;
import io.waybill.longhaul.settings.NetworksFile;
import io.waybill.longhaul.settings.SiteCredentials;
import java.time.Duration;
import java.util.List;
import java.util.Optional;

/**
 * The settings of a node's own site and its links to others. A site that is given no name keeps the one it has.
 *
 * @param checksUsers whether it listens for links that show no key, and so must know which user calls
 */
public record SiteSettings(Optional<String> name, LinkSettings links, boolean checksUsers) {
    static SiteSettings read(SettingValues values, int usualPort) {
        Optional<String> name = values.text(Setting.SITE).map(given -> {
            try {
                return SiteNames.check(given);
            } catch (RefusedException e) {
                throw values.wrong(Setting.SITE, "is wrong: " + e.refusal().getMessage());
            }
        });
        Optional<NetworksFile> networks = values.path(Setting.NETWORKS).map(NetworksFile::read);
        if (networks.isEmpty()) {
            return new SiteSettings(name, LinkSettings.NONE, false);
        }
        String site = name.orElseThrow(
                () -> values.wrong(Setting.NETWORKS, "needs --site, which says which of its sites this is"));
        LinkSettings links = links(values, site, networks.get(), usualPort);
        return new SiteSettings(name, links, links.credentials().isEmpty() && !values.flag(Setting.LINK_INSECURE));
    }

    private static LinkSettings links(SettingValues values, String site, NetworksFile networks, int usualPort) {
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
        return new LinkSettings(
                networks,
                LinkSettings.listenersOf(
                        site, networks, values.number(Setting.LINK_PORT, 1, Endpoint.MAX_PORT), usualPort),
                credentials,
                values.seconds(Setting.LINK_TIMEOUT, 3, 3600).orElse(Duration.ofSeconds(15)));
    }
}
