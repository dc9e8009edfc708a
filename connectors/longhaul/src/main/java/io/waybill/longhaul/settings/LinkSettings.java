package io.waybill.longhaul.settings;

import io.waybill.eventlog.base.Endpoint;
import java.time.Duration;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/**
 * Holds the settings with which a node reaches other sites.
 *
 * @param listeners where the node may listen; it takes the first that is free
 * @param credentials empty for plain TCP
 * @param timeout how long a connection may be silent
 */
public record LinkSettings(
        NetworksFile networks, List<Endpoint> listeners, Optional<SiteCredentials> credentials, Duration timeout) {
    public static final LinkSettings NONE =
            new LinkSettings(new NetworksFile(Map.of()), List.of(), Optional.empty(), Duration.ZERO);

    /**
     * A node listens on a port that the file gives its site, the usual one if that is among them. It stays on loopback
     * unless the file gives the site another address.
     */
    public static List<Endpoint> listenersOf(
            String site, NetworksFile networks, Optional<Integer> chosenPort, int usualPort) {
        List<Endpoint> own = networks.contactsOf(site);
        return (own.isEmpty() ? List.of(new Endpoint(Endpoint.LOOPBACK, usualPort)) : own)
                .stream()
                        .sorted(Comparator.comparing(contact -> contact.port() != usualPort))
                        .map(contact -> new Endpoint(
                                contact.isLoopback() ? contact.host() : "0.0.0.0", chosenPort.orElse(contact.port())))
                        .distinct()
                        .toList();
    }
}
