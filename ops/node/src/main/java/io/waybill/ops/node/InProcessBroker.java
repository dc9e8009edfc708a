package io.waybill.ops.node;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.eventlog.engine.kafka.LocalBroker;
import io.waybill.eventlog.net.CallerCheck;
import io.waybill.eventlog.text.SettingsFile;
import java.io.OutputStream;
import java.io.PrintStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Properties;
import java.util.UUID;
import kafka.server.BrokerServer;
import kafka.server.ControllerServer;
import kafka.server.KafkaConfig;
import kafka.server.KafkaRaftServer;
import kafka.server.Server;
import kafka.server.SharedServer;
import kafka.server.StandardFaultHandlerFactory;
import org.apache.kafka.common.Uuid;
import org.apache.kafka.common.utils.Time;
import org.apache.kafka.metadata.bootstrap.BootstrapMetadata;
import org.apache.kafka.metadata.properties.MetaPropertiesEnsemble;
import org.apache.kafka.metadata.storage.Formatter;
import org.apache.kafka.raft.QuorumConfig;
import org.apache.kafka.server.ServerSocketFactory;
import org.apache.kafka.server.common.MetadataVersion;
import org.apache.kafka.storage.internals.log.LogManager;
import org.slf4j.LoggerFactory;
import scala.Tuple2;

/** Runs a Kafka broker and its controller in this process. */
public final class InProcessBroker implements AutoCloseable {
    private final ControllerServer controller;
    private final BrokerServer broker;

    public InProcessBroker(Properties settings) {
        this(settings, ServerSocketFactory.INSTANCE, CallerCheck.NONE);
    }

    InProcessBroker(Properties settings, ServerSocketFactory sockets, CallerCheck callers) {
        KafkaConfig config = KafkaConfig.fromProps(settings, false);
        Tuple2<MetaPropertiesEnsemble, BootstrapMetadata> stored =
                KafkaRaftServer.initializeLogDirs(config, LoggerFactory.getLogger(InProcessBroker.class), "");
        SharedServer shared = new SharedServer(
                config,
                stored._1(),
                Time.SYSTEM,
                Server.initializeMetrics(
                        config, Time.SYSTEM, stored._1().clusterId().orElseThrow()),
                completedFuture(
                        QuorumConfig.parseVoterConnections(config.quorumConfig().voters())),
                List.of(),
                new StandardFaultHandlerFactory(),
                sockets);
        broker = new PatchedBroker(shared, callers);
        controller = new ControllerServer(shared, KafkaRaftServer.configSchema(), stored._2());
        controller.startup();
        broker.startup();
    }

    /** Runs one broker of a throw-away cluster until stdin ends. Takes its file of settings and the cluster's id. */
    public static void main(String[] arguments) throws Exception {
        Path file = Path.of(arguments[0]);
        Properties settings = new Properties();
        SettingsFile.read(file).forEach((name, line) -> settings.put(name, line.text()));
        NodeLog.writeTo(file.resolveSibling("logs"));
        Path logs = Path.of(settings.getProperty("log.dirs"));
        if (!isFormatted(logs)) {
            format(logs, Integer.parseInt(settings.getProperty("node.id")), UUID.fromString(arguments[1]));
        }
        try (InProcessBroker running = new InProcessBroker(settings)) {
            System.out.println("ready");
            System.in.transferTo(OutputStream.nullOutputStream());
        }
    }

    static boolean isFormatted(Path logs) {
        return Files.exists(logs.resolve("meta.properties"));
    }

    public static void format(Path logs, int id, UUID cluster) throws Exception {
        new Formatter()
                .setPrintStream(new PrintStream(OutputStream.nullOutputStream(), false, UTF_8))
                .setNodeId(id)
                .setClusterId(new Uuid(cluster.getMostSignificantBits(), cluster.getLeastSignificantBits()).toString())
                .addDirectory(logs.toString())
                .setMetadataLogDirectory(logs.toString())
                .setControllerListenerName("CONTROLLER")
                .setReleaseVersion(MetadataVersion.latestProduction())
                .run();
    }

    LocalBroker partitions() {
        return new BrokerPartitions(broker.replicaManager());
    }

    LogManager logs() {
        return broker.logManager();
    }

    @Override
    public void close() {
        broker.shutdown();
        controller.shutdown();
    }
}
