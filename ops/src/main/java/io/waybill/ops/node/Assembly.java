package io.waybill.ops.node;

import io.vertx.core.Vertx;
import io.waybill.cluster.Clusters;
import io.waybill.ece.node.EceListener;
import io.waybill.eventlog.access.Gate;
import io.waybill.eventlog.net.Loop;
import io.waybill.eventlog.runtime.Engine;
import io.waybill.eventlog.sites.SiteNames;
import io.waybill.eventlog.trees.Disk;
import io.waybill.eventlog.trees.SiteDepot;
import io.waybill.fs.Filesets;
import io.waybill.http.AuditRoutes;
import io.waybill.http.BatchRoute;
import io.waybill.http.Bodies;
import io.waybill.http.ChunkRoutes;
import io.waybill.http.ClusterRoutes;
import io.waybill.http.FolderRoutes;
import io.waybill.http.HttpApi;
import io.waybill.http.HttpPeers;
import io.waybill.http.HubRoutes;
import io.waybill.http.PackageRoutes;
import io.waybill.http.Responses;
import io.waybill.http.Services;
import io.waybill.http.SpoolRoutes;
import io.waybill.http.TokenRoutes;
import io.waybill.hub.Hubs;
import io.waybill.imip.internal.HubListener;
import io.waybill.intermezzo.node.FolderListener;
import io.waybill.longhaul.LongHaul;
import io.waybill.pkg.Packages;
import io.waybill.replica.internal.Replica;
import io.waybill.replica.internal.Source;
import io.waybill.spool.Spools;
import java.io.IOException;
import java.net.BindException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The services and their connectors, on an engine. Each part is handed to the keeper, which closes it. */
final class Assembly {
    private static final Logger LOG = LoggerFactory.getLogger(Assembly.class);
    private static final Duration OLD_TREES = Duration.ofSeconds(30);

    private final Engine engine;
    private final NodeSettings settings;
    private final Consumer<AutoCloseable> keeper;
    private final Gate gate;
    private final SiteDepot depot;
    private final Spools spools;
    private final LongHaul longHaul;
    private final Packages packages;
    private final Hubs hubs;
    private final HubListener hubListener;
    private final Clusters clusters;
    private final EceListener eceListener;
    private final Filesets filesets;
    private final FolderListener folderListener;
    private final List<Replica> replicas = new ArrayList<>();

    Assembly(NodeSettings settings, Vertx vertx, Engine engine, SiteNames sites, Consumer<AutoCloseable> keeper) {

        this.engine = engine;
        this.settings = settings;
        this.keeper = keeper;
        engine.prepare(Rulebooks.ALL);
        gate = keep(settings.access().gate(engine));
        depot = new SiteDepot(engine.chunks());
        spools = new Spools(engine, sites, settings.maxMessageBytes());
        longHaul = keep(new LongHaul(
                vertx, engine, spools.outboxes(), sites, settings.site().links()));
        packages = new Packages(
                engine,
                longHaul,
                settings.replicas().stream().map(Path::toString).toList());
        settings.replicas().forEach(folder -> replicas.add(keep(replica(folder))));
        Loop hubLoop = new Loop(vertx);
        hubs = new Hubs(engine, hubLoop, settings.hub().hub());
        hubListener = keep(new HubListener(
                hubLoop,
                hubs,
                settings.hub().maxObjectBytes(),
                settings.hub().listener().tls(settings.access().hubTls())));
        Loop clusterLoop = new Loop(vertx);
        clusters = new Clusters(engine, clusterLoop, settings.ece().address());
        eceListener = keep(new EceListener(clusterLoop, clusters, gate));
        filesets = new Filesets(engine);
        folderListener = keep(new FolderListener(new Loop(vertx), filesets, gate, engine.blockingExecutor()));
    }

    Services services() {
        return new Services(Stream.concat(
                        Stream.of(
                                spools.service(),
                                packages.service(),
                                hubs.service(),
                                clusters.service(),
                                filesets.service()),
                        gate.service().stream())
                .toList());
    }

    Gate gate() {
        return gate;
    }

    /** Call it once the engine is ready. */
    void connect() throws BindException {
        gate.start();
        longHaul.start();
        hubListener.start(settings.hub().listener().endpoint(), settings.hub().others());
        eceListener.start(
                settings.ece().endpoint(), settings.ece().tls(settings.access().tls()));
        folderListener.start(
                settings.fs().endpoint(), settings.fs().tls(settings.access().tls()));
        replicas.forEach(Replica::start);
    }

    List<HttpApi.Routes> routes(Bodies bodies) {
        return List.of(
                new BatchRoute(services(), bodies),
                new AuditRoutes(services(), engine.blockingExecutor()),
                new TokenRoutes(gate, bodies),
                new SpoolRoutes(spools, bodies),
                router -> router.get("/v1/links").handler(Responses.plain(longHaul::list)),
                new PackageRoutes(packages, bodies),
                new HubRoutes(hubs, bodies),
                new ClusterRoutes(clusters, bodies),
                new FolderRoutes(filesets, bodies),
                new ChunkRoutes(depot, bodies, engine.blockingExecutor()),
                HttpPeers.routes(engine, bodies));
    }

    private Replica replica(Path folder) {
        try {
            return new Replica(folder.toString(), folder, Source.of(packages, depot), OLD_TREES, LOG::warn);
        } catch (IOException e) {
            throw new StartException("BadReplica", "cannot keep a replica in " + Disk.describe(e));
        }
    }

    private <T extends AutoCloseable> T keep(T part) {
        keeper.accept(part);
        return part;
    }
}
