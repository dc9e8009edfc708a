package io.waybill.ops.node;

import io.vertx.core.Vertx;
import io.waybill.cluster.ClusterService;
import io.waybill.ece.node.EceListener;
import io.waybill.eventlog.SiteNames;
import io.waybill.eventlog.chunks.SiteChunkRepository;
import io.waybill.eventlog.engine.Engine;
import io.waybill.eventlog.host.Authenticator;
import io.waybill.eventlog.line.PartialMessageStore;
import io.waybill.eventlog.net.EventLoop;
import io.waybill.eventlog.sites.SiteService;
import io.waybill.eventlog.trees.FileOperations;
import io.waybill.fs.FolderService;
import io.waybill.http.HttpNodeTransport;
import io.waybill.http.NodeServices;
import io.waybill.http.OpenApi;
import io.waybill.http.RouteTable;
import io.waybill.http.cluster.ClusterRoutes;
import io.waybill.http.fs.FolderRoutes;
import io.waybill.http.hub.HubObjectRoutes;
import io.waybill.http.hub.HubRoutes;
import io.waybill.http.pkg.ChunkRoutes;
import io.waybill.http.pkg.PackageRoutes;
import io.waybill.http.site.AuditRoutes;
import io.waybill.http.site.BatchRoute;
import io.waybill.http.site.RosterRoutes;
import io.waybill.http.site.TokenRoutes;
import io.waybill.http.spool.LinkRoutes;
import io.waybill.http.spool.SpoolRoutes;
import io.waybill.hub.HubService;
import io.waybill.imip.node.HubListener;
import io.waybill.intermezzo.node.FolderListener;
import io.waybill.longhaul.LongHaul;
import io.waybill.mqtt.MqttListener;
import io.waybill.mqtt.MqttSettings;
import io.waybill.ops.console.SiteServices;
import io.waybill.ops.console.WebConsole;
import io.waybill.ops.node.health.FindingRoutes;
import io.waybill.ops.node.health.HealthSurvey;
import io.waybill.ops.node.settings.ListenerSettings;
import io.waybill.ops.node.settings.NodeSettings;
import io.waybill.pkg.PackageService;
import io.waybill.replica.internal.Replica;
import io.waybill.spool.SpoolService;
import io.waybill.webdav.WebDavRoutes;
import java.io.IOException;
import java.net.BindException;
import java.nio.file.Path;
import java.security.SecureRandom;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Builds a node's services and their connectors on an engine. Each part is handed to a consumer that later closes it. */
final class ServiceAssembly {
    private static final Logger LOG = LoggerFactory.getLogger(ServiceAssembly.class);
    private static final Duration OLD_TREES = Duration.ofSeconds(30);

    private final Engine engine;
    private final NodeSettings settings;
    private final Consumer<AutoCloseable> closer;
    private final Authenticator authenticator;
    private final SiteChunkRepository repository;
    private final SiteService siteService;
    private final SpoolService spools;
    private final LongHaul longHaul;
    private final PackageService packages;
    private final HubService hubs;
    private final HubListener hubListener;
    private final ClusterService clusters;
    private final EceListener eceListener;
    private final FolderService filesets;
    private final FolderListener folderListener;
    private final @Nullable MqttListener mqttListener;
    private final SiteServices services;
    private final HealthSurvey health;
    private final List<Replica> replicas = new ArrayList<>();

    ServiceAssembly(
            NodeSettings settings,
            EventLoop hubLoop,
            Engine engine,
            SiteNames sites,
            PartialMessageStore partials,
            Consumer<AutoCloseable> closer) {

        this.engine = engine;
        this.settings = settings;
        this.closer = closer;
        Vertx vertx = hubLoop.vertx();
        engine.prepare(Rulebooks.ALL);
        authenticator = keep(settings.access().authenticator(engine));
        repository = new SiteChunkRepository(engine.chunks());
        siteService = new SiteService(engine, sites, new SecureRandom().nextLong() | 1);
        spools = new SpoolService(engine, siteService, settings.maxMessageBytes());
        longHaul = keep(new LongHaul(vertx, engine, siteService, settings.site().links(), partials));
        packages = new PackageService(
                engine,
                siteService,
                settings.replicas().stream().map(Path::toString).toList());
        settings.replicas().forEach(folder -> replicas.add(keep(replica(folder))));

        hubs = new HubService(engine, hubLoop, settings.hub().hub());
        hubListener = keep(new HubListener(
                hubLoop,
                hubs,
                settings.hub().maxObjectBytes(),
                settings.hub().listener().tls(settings.access().hubTls()),
                partials));
        EventLoop clusterLoop = new EventLoop(vertx);
        clusters = new ClusterService(engine, clusterLoop, settings.ece().address());
        eceListener = keep(new EceListener(clusterLoop, clusters, authenticator));
        filesets = new FolderService(engine);
        folderListener = keep(
                new FolderListener(new EventLoop(vertx), filesets, authenticator, partials, engine.blockingExecutor()));
        mqttListener = settings.mqtt()
                .map(mqtt -> new MqttListener(
                        new EventLoop(vertx),
                        engine,
                        spools,
                        authenticator,
                        new MqttSettings(
                                mqtt.spool(),
                                settings.maxMessageBytes(),
                                settings.http().address())))
                .orElse(null);
        services = new SiteServices(sites, spools, longHaul.links(), packages, hubs, clusters, filesets);
        health = new HealthSurvey(engine, settings.http().address(), services);
    }

    /** Closes the MQTT clients. Call it while the engine still takes commands, so that their wills are published. */
    void dismissClients() {
        if (mqttListener != null) {
            mqttListener.close();
        }
    }

    NodeServices services() {
        return new NodeServices(Stream.concat(
                        Stream.of(
                                spools.service(),
                                packages.service(),
                                hubs.service(),
                                clusters.service(),
                                filesets.service(),
                                siteService.service()),
                        authenticator.service().stream())
                .toList());
    }

    HealthSurvey health() {
        return health;
    }

    Authenticator authenticator() {
        return authenticator;
    }

    /** Starts the listeners, links and replicas. Call it once the engine is ready. */
    void connect(CallerChecks callers) throws BindException {
        authenticator.start();
        engine.await(siteService.roster().load());
        spools.start();
        packages.start();
        // MQTT starts before the links, so that it is the MQTT listener that creates its spool, with a retention.
        if (mqttListener != null) {
            ListenerSettings listener = settings.mqtt().orElseThrow().listener();
            mqttListener.start(
                    listener.endpoint(), listener.tls(settings.access().tls()), callers.of(listener));
        }
        longHaul.start(callers.ofLinks(), settings.site().invitation());
        hubListener.start(
                settings.hub().listener().endpoint(),
                callers.ofHub(),
                settings.hub().others());
        eceListener.start(
                settings.ece().endpoint(), settings.ece().tls(settings.access().tls()), callers.of(settings.ece()));
        folderListener.start(
                settings.fs().endpoint(), settings.fs().tls(settings.access().tls()), callers.of(settings.fs()));
        replicas.forEach(Replica::start);
    }

    List<RouteTable.Group> routes(Path scratch) {
        // Routes are tried in turn, so the busiest come first.
        return List.of(
                new HubObjectRoutes(hubs),
                new BatchRoute(services()),
                new AuditRoutes(services(), engine.blockingExecutor()),
                new OpenApi(services()),
                new TokenRoutes(authenticator),
                new RosterRoutes(siteService, longHaul.joiner()),
                new SpoolRoutes(spools),
                new LinkRoutes(longHaul, siteService.names(), spools.service(), scratch, engine.blockingExecutor()),
                new PackageRoutes(packages),
                new HubRoutes(hubs),
                new ClusterRoutes(clusters),
                new FolderRoutes(filesets),
                new WebDavRoutes(filesets, engine.blockingExecutor()),
                new ChunkRoutes(packages.chunks(), engine.blockingExecutor()),
                new WebConsole(engine, services, engine.meters()),
                new FindingRoutes(health, engine.timers()),
                HttpNodeTransport.routes(engine::serve));
    }

    private Replica replica(Path folder) {
        try {
            return new Replica(
                    folder.toString(), folder, new LocalReplicaSource(packages, repository), OLD_TREES, LOG::warn);
        } catch (IOException e) {
            throw new StartException("BadReplica", "cannot keep a replica in " + FileOperations.describe(e));
        }
    }

    private <T extends AutoCloseable> T keep(T part) {
        closer.accept(part);
        return part;
    }
}
