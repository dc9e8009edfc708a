package io.waybill.ops.node;

import io.waybill.eventlog.net.CallerCheck;
import io.waybill.eventlog.net.LocalUserCheck;
import io.waybill.eventlog.trees.FileOperations;
import io.waybill.ops.node.kafka.BrokerListeners;
import io.waybill.ops.node.settings.AccessFiles;
import io.waybill.ops.node.settings.ListenerSettings;
import io.waybill.ops.node.settings.NodeSettings;
import java.io.IOException;
import java.net.BindException;
import java.nio.file.Files;
import java.util.Optional;
import java.util.function.Consumer;

/** Chooses, for each of a node's listeners, the check of which local users may connect. */
final class CallerChecks implements AutoCloseable {
    private final NodeSettings settings;
    private final Optional<LocalUserCheck> users;

    private CallerChecks(NodeSettings settings, Optional<LocalUserCheck> users) {
        this.settings = settings;
        this.users = users;
    }

    /** If the system cannot identify local callers, this turns on tokens, and tells {@code notes} how to use them. */
    static CallerChecks open(NodeSettings settings, DataFolder folder, Consumer<String> notes) throws IOException {
        boolean tokens = settings.access().secret().isPresent();
        if (tokens && !settings.site().checksUsers()) {
            return new CallerChecks(settings, Optional.empty());
        }
        Optional<LocalUserCheck> users = LocalUserCheck.open(settings.access().group());
        if (users.isEmpty() && settings.site().checksUsers()) {
            throw new StartException(
                    "NoCredentials",
                    "this system cannot tell which user makes a connection, so links need keys; see waybill link credentials --help");
        }
        return new CallerChecks(users.isPresent() ? settings : withTokens(settings, folder, notes), users);
    }

    private static NodeSettings withTokens(NodeSettings settings, DataFolder folder, Consumer<String> notes)
            throws IOException {
        AccessFiles files = new AccessFiles(folder.access());
        if (!Files.exists(files.configuration())) {
            // A start that was cut short may have left some of the files.
            FileOperations.delete(files.folder());
            files.create(settings.httpNames());
        }
        notes.accept(
                "This system cannot tell which user makes a connection, so each caller needs a token. To make one:");
        notes.accept("  export WAYBILL_SERVER=%s://%s WAYBILL_CA='%s'"
                .formatted(
                        settings.http().insecure() ? "http" : "https",
                        settings.http().address(),
                        files.certificate()));
        notes.accept("  export WAYBILL_TOKEN=$(WAYBILL_TOKEN=$(cat '%s') waybill token create $USER --allow 'admin:*')"
                .formatted(files.secret()));
        return settings.withTokens(files);
    }

    /** The node's settings, with tokens if they had to be turned on. */
    NodeSettings settings() {
        return settings;
    }

    /** Returns the check for a listener that takes tokens if the node has them. */
    CallerCheck of(ListenerSettings listener) {
        return listener.insecure() || takesTokens() ? CallerCheck.NONE : localUsers();
    }

    /** With TLS, the hub knows its callers by their keys. */
    CallerCheck ofHub() {
        return settings.access().hubTls().isOn()
                ? CallerCheck.NONE
                : of(settings.hub().listener());
    }

    CallerCheck ofLinks() {
        return settings.site().checksUsers() ? localUsers() : CallerCheck.NONE;
    }

    BrokerListeners bindBroker() throws BindException {
        return takesTokens()
                ? BrokerListeners.forTokens(
                        settings.kafkaPort(),
                        settings.controllerPort(),
                        settings.access().tls())
                : BrokerListeners.forLocalUsers(settings.kafkaPort(), settings.controllerPort(), localUsers());
    }

    private boolean takesTokens() {
        return settings.access().secret().isPresent();
    }

    private LocalUserCheck localUsers() {
        return users.orElseThrow();
    }

    @Override
    public void close() {
        users.ifPresent(LocalUserCheck::close);
    }
}
