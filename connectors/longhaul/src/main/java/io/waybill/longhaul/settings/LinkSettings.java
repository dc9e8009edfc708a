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
 * @param listeners where the node may listen for the sites of the networks file; it takes the first that is free
 * @param credentials those for the sites of the networks file, and empty for plain TCP
 * @param port where the node listens for children, once it has invited one
 * @param timeout how long a connection may be silent
 */
public record LinkSettings(
        NetworksFile networks,
        List<Endpoint> listeners,
        Optional<SiteCredentials> credentials,
        int port,
        Duration timeout) {
    public static LinkSettings withoutEquals(int port, Duration timeout) {
        return new LinkSettings(new NetworksFile(Map.of()), List.of(), Optional.empty(), port, timeout);
    }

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
                        .map(contact -> new Endpoint(contact.listeningHost(), chosenPort.orElse(contact.port())))
                        .distinct()
                        .toList();
    }
}
