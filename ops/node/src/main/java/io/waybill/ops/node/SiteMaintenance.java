package io.waybill.ops.node;

import io.waybill.eventlog.RequiredRight;
import io.waybill.eventlog.base.Endpoint;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.engine.history.BackupContents;
import io.waybill.eventlog.engine.history.BackupFolder;
import io.waybill.eventlog.engine.history.Restore;
import io.waybill.eventlog.engine.history.SiteHistory;
import io.waybill.eventlog.engine.kafka.KafkaLog;
import io.waybill.eventlog.engine.site.SiteManifest;
import io.waybill.eventlog.engine.site.SiteRegistry;
import io.waybill.eventlog.net.Tls;
import io.waybill.eventlog.trees.FileOperations;
import io.waybill.ops.node.kafka.BrokerListeners;
import io.waybill.ops.node.kafka.KafkaLogin;
import io.waybill.ops.node.settings.NodeSettings;
import io.waybill.ops.node.settings.RegistrySettings;
import io.waybill.schemas.SchemaRegistry;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletionException;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.apache.kafka.common.errors.NetworkException;
import org.rocksdb.NativeLibraryLoader;

/** Runs backup, restore and prune directly on the site's Kafka, in this process, so that no node bears the load. */
public final class SiteMaintenance implements AutoCloseable {
    /** A node under load can stall its broker for longer than it lets its own callers wait. */
    private static final Duration KAFKA_TIMEOUT = Duration.ofMinutes(2);

    private final NodeSettings settings;
    private final Path scratch;
    private final ResourceStack resources = new ResourceStack();

    /** Only the settings for the site's Kafka and registry are used. */
    public SiteMaintenance(NodeSettings settings) throws IOException {
        this.settings = settings;
        scratch = Files.createTempDirectory("waybill-");
        resources.keep(() -> FileOperations.delete(scratch));
        NativeLibraryLoader.getInstance().loadLibrary(scratch.toString());
    }

    /** Opens a running site, which must have that id. {@code login} has client settings for an embedded broker with tokens. */
    public SiteHistory open(String copyId, Map<String, String> login) {
        return explained(() -> {
            Map<String, String> client = new HashMap<>(login);
            client.putAll(settings.kafka());
            KafkaLog log = resources.keep(connect(KafkaLogin.forSecondNode(
                    client, settings.access().tls(), settings.access().secret())));
            SiteManifest manifest = resources.keep(SiteManifest.open(log, OptionalInt.empty(), false));
            if (!manifest.copyId().equals(copyId)) {
                throw new StartException(
                        "WrongSite",
                        "Kafka at %s holds another site than the node's; run this on the node's machine, or give --kafka"
                                .formatted(settings.kafka().get("bootstrap.servers")));
            }
            return historyOf(log, manifest, manifest.hasService(RequiredRight.TOKENS));
        });
    }

    /** Makes a new site from a backup: on the outside cluster if there is one, else in the data folder. */
    public BackupContents restore(Path from, Consumer<String> onHalt) throws IOException {
        BackupFolder backup = new BackupFolder(from, Rulebooks.WITH_TOKENS);
        return explained(() -> {
            KafkaLog log = resources.keep(settings.kafka().isEmpty() ? startBroker(onHalt) : connect(settings.kafka()));
            return Restore.run(
                    historyOf(
                            log,
                            resources.keep(SiteManifest.foundFrom(log, backup.index)),
                            backup.hasService(RequiredRight.TOKENS)),
                    backup,
                    settings.maxInboxBytes());
        });
    }

    /** Starts a broker that no other process can use, because no tokens are ever admitted. */
    private KafkaLog startBroker(Consumer<String> onHalt) throws Exception {
        DataFolder folder = resources.keep(DataFolder.open(settings.data()));
        if (folder.hasSite()) {
            throw new StartException("SiteExists", settings.data() + " belongs to a site already; choose a new --data");
        }
        NodeLog.writeTo(folder.logs());
        BrokerListeners ports =
                resources.keep(BrokerListeners.forTokens(settings.kafkaPort(), settings.controllerPort(), Tls.NONE));
        EmbeddedBroker broker = resources.keep(new EmbeddedBroker(folder, settings, ports, onHalt));
        return new KafkaLog(ports.ownClient(), Optional.of(broker.partitions()), KAFKA_TIMEOUT);
    }

    /**
     * Fails early on a wrong address, which a stalled broker is not, since that still takes connections. Kafka lets an
     * address begin with a protocol.
     */
    private static KafkaLog connect(Map<String, String> client) {
        if (Stream.of(client.getOrDefault("bootstrap.servers", "").split(",", -1))
                .flatMap(server -> Endpoint.parse(server.strip().replaceFirst("^\\w+://", "")).stream())
                .noneMatch(SiteMaintenance::isListening)) {
            throw new NetworkException("no broker takes a connection");
        }
        return new KafkaLog(client, Optional.empty(), KAFKA_TIMEOUT);
    }

    private static boolean isListening(Endpoint broker) {
        try (Socket socket = new Socket()) {
            socket.connect(new InetSocketAddress(broker.host(), broker.port()), (int) KafkaLog.TIMEOUT.toMillis());
            return true;
        } catch (IOException absent) {
            return false;
        }
    }

    private SiteHistory historyOf(KafkaLog log, SiteManifest manifest, boolean tokens) {
        SchemaRegistry registry = settings.schemaRegistry()
                .map(RegistrySettings::connect)
                .orElseGet(() -> resources.keep(new BuiltInRegistry(log, manifest)));
        return resources.keep(SiteHistory.open(
                log,
                new SiteRegistry(registry, log, manifest),
                manifest,
                tokens ? Rulebooks.WITH_TOKENS : Rulebooks.ALL,
                scratch));
    }

    /** Runs the work, and turns a failure into one line that the operator can act on. */
    public <T> T explained(Callable<T> work) {
        try {
            return work.call();
        } catch (Exception e) {
            Optional<StartException> named = StartException.explaining(Futures.unwrap(e), settings);
            if (named.isPresent()) {
                throw named.get();
            }
            throw e instanceof RuntimeException unchecked ? unchecked : new CompletionException(e);
        }
    }

    @Override
    public void close() {
        resources.close();
    }
}
