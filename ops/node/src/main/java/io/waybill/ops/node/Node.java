package io.waybill.ops.node;

import static java.util.Objects.requireNonNullElse;

import io.micrometer.core.instrument.binder.jvm.JvmMemoryMetrics;
import io.micrometer.core.instrument.binder.jvm.JvmThreadMetrics;
import io.micrometer.prometheusmetrics.PrometheusConfig;
import io.micrometer.prometheusmetrics.PrometheusMeterRegistry;
import io.vertx.core.Vertx;
import io.waybill.eventlog.Fault;
import io.waybill.eventlog.SiteNames;
import io.waybill.eventlog.base.Endpoint;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.base.Threads;
import io.waybill.eventlog.chunks.ChunkRepository;
import io.waybill.eventlog.decide.ServiceCodec;
import io.waybill.eventlog.engine.Engine;
import io.waybill.eventlog.engine.kafka.KafkaLog;
import io.waybill.eventlog.engine.site.EngineSettings;
import io.waybill.eventlog.engine.site.FormatUpgrade;
import io.waybill.eventlog.engine.site.SiteManifest;
import io.waybill.eventlog.engine.site.SiteRegistry;
import io.waybill.eventlog.line.PartialMessageStore;
import io.waybill.eventlog.net.CallerCheck;
import io.waybill.eventlog.net.EventLoop;
import io.waybill.eventlog.net.Tls;
import io.waybill.http.HttpApi;
import io.waybill.http.HttpJson;
import io.waybill.http.HttpNodeTransport;
import io.waybill.http.NodeServices;
import io.waybill.http.RequestBodyReader;
import io.waybill.http.RouteTable;
import io.waybill.http.site.NodeRoutes;
import io.waybill.ops.node.health.FindingGauges;
import io.waybill.ops.node.kafka.BrokerListeners;
import io.waybill.ops.node.kafka.KafkaLogin;
import io.waybill.ops.node.kafka.KafkaLoginRoute;
import io.waybill.ops.node.kafka.TokenLogin;
import io.waybill.ops.node.settings.ListenerSettings;
import io.waybill.ops.node.settings.NodeSettings;
import io.waybill.schemas.JsonOutput;
import io.waybill.schemas.SchemaRegistry;
import java.nio.file.Path;
import java.time.Instant;
import java.time.InstantSource;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.Future;
import java.util.concurrent.FutureTask;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.rocksdb.NativeLibraryLoader;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** One Waybill process. Its parts start in order and stop in the reverse order. */
public final class Node implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(Node.class);

    private final Consumer<String> onHalt;
    private final Consumer<String> notes;
    private final ResourceStack resources = new ResourceStack();
    private final CompletableFuture<Fault> fault = new CompletableFuture<>();
    private final PrometheusMeterRegistry meters = new PrometheusMeterRegistry(PrometheusConfig.DEFAULT);
    private final Instant started = Instant.now().truncatedTo(ChronoUnit.SECONDS);

    /** Starting adds tokens to the settings if the system cannot identify local callers. */
    private volatile NodeSettings settings;

    /**
     * @param onHalt hears that the embedded broker has given up, and must end the process at once
     * @param notes hears why a start is slow
     */
    public Node(NodeSettings settings, Consumer<String> onHalt, Consumer<String> notes) {
        this.notes = notes;
        this.settings = settings;
        this.onHalt = onHalt;
    }

    public String url() {
        return (httpTls().isOn() ? "https://" : "http://") + settings.http().address();
    }

    private Tls httpTls() {
        return settings.http().tls(settings.access().tls());
    }

    /** Returns when the node serves. The caller must close the node after a failure too. */
    public void start() {
        try (SlowStartReporter progress = new SlowStartReporter(notes)) {
            assemble(progress);
        } catch (StartException e) {
            throw e;
        } catch (Exception e) {
            LOG.error("Cannot start", e);
            throw explain(Futures.unwrap(e));
        }
    }

    /** Blocks until the node has a fatal fault, and returns its explanation. */
    public StartException awaitFault() {
        return explain(fault.join());
    }

    private void assemble(SlowStartReporter progress) throws Exception {
        DataFolder folder = keep(DataFolder.open(settings.data()));
        NodeLog.writeTo(folder.logs());
        unpackNativeCodeIn(folder.scratch());
        Future<?> loaded = loadAhead(folder.scratch());
        keep(loaded::get);
        CallerChecks callers = keep(CallerChecks.open(settings, folder, notes));
        settings = callers.settings();

        Vertx vertx = EventLoop.newVertx(5);
        keep(() -> vertx.close().await(5, TimeUnit.SECONDS));
        // The hub shares this thread with HTTP, so that a hit passes between no threads.
        EventLoop front = new EventLoop(vertx);
        HttpApi http = listen(front, callers.of(settings.http()));

        progress.enter(() -> "the embedded broker is checking its log");
        Optional<BrokerListeners> ports =
                settings.kafka().isEmpty() ? Optional.of(keep(callers.bindBroker())) : Optional.empty();
        Optional<EmbeddedBroker> broker = ports.isPresent()
                ? Optional.of(keep(new EmbeddedBroker(folder, settings, ports.get(), onHalt)))
                : Optional.empty();
        String kafka = ports.map(BrokerListeners::address)
                .orElseGet(() -> settings.kafka().get("bootstrap.servers"));
        Futures.await(loaded);
        progress.enter(() -> "checking the site's topics at " + kafka);
        KafkaLog log = keep(new KafkaLog(
                ports.isPresent()
                        ? ports.get().ownClient()
                        : KafkaLogin.forSecondNode(
                                settings.kafka(),
                                settings.access().tls(),
                                settings.access().secret()),
                broker.map(EmbeddedBroker::partitions)));
        SiteManifest manifest = keep(SiteManifest.open(log, settings.partitions(), !folder.hasSite()));
        folder.bindTo(manifest.copyId());
        progress.enter(() -> "upgrading the site's format");
        FormatUpgrade.run(log, manifest, broker.isPresent());
        folder.discardUncheckedState();
        SchemaRegistry registry = settings.schemaRegistry().isPresent()
                ? settings.schemaRegistry().get().connect()
                : keep(new BuiltInRegistry(log, manifest));

        EngineSettings host = new EngineSettings(
                folder.nodeId().toString(),
                settings.http().address(),
                folder.state(),
                folder.scratch(),
                settings.maxInboxBytes(),
                settings.kafka().isEmpty(),
                settings.historyKeep(),
                InstantSource.system(),
                new HttpNodeTransport(vertx, httpTls(), settings.access().secret()),
                meters,
                fault::complete);
        Engine engine = keep(new Engine(log, new SiteRegistry(registry, log, manifest), manifest, host));
        SiteNames sites = settings.site()
                .links()
                .networks()
                .seenFrom(manifest.siteName(settings.site().name()));
        PartialMessageStore partials = new PartialMessageStore(folder.partial(), System::nanoTime);
        ServiceAssembly assembly = new ServiceAssembly(settings, front, engine, sites, partials, this::keep);
        TokenLogin.admit(assembly.authenticator());
        RequestBodyReader bodies =
                new RequestBodyReader(Math.max(settings.maxMessageBytes(), ChunkRepository.BATCH_BYTES), partials);
        http.servePeers(assembly.authenticator(), bodies, HttpNodeTransport.routes(engine::serve));
        progress.enter(engine::delays);
        Futures.await(CompletableFuture.anyOf(engine.start(), fault));
        if (fault.isDone()) {
            throw fault.join();
        }

        progress.enter(() -> "opening the listeners and filling the hub's cache");
        assembly.connect(callers);

        List<RouteTable.Group> routes = new ArrayList<>(assembly.routes(folder.scratch()));
        FindingGauges findings = new FindingGauges(assembly.health(), meters);
        routes.add(new NodeRoutes(
                status(kafka, manifest, sites, assembly.services()),
                () -> {
                    findings.refresh();
                    return meters.scrape();
                },
                engine::probe,
                engine.warnings(),
                engine.timers()));
        routes.add(new KafkaLoginRoute(ports.map(BrokerListeners::otherClients).orElse(Map.of())));
        engine.warnings().add(ProcessLimits::warnings);
        if (registry instanceof BuiltInRegistry builtIn) {
            routes.add(new RegistryRoutes(builtIn, engine.blockingExecutor()));
        }
        new JvmMemoryMetrics().bindTo(meters);
        new JvmThreadMetrics().bindTo(meters);
        http.serve(assembly.authenticator(), bodies, routes);
        keep(engine::drain);
        keep(http::stopServing);
        keep(assembly::dismissClients);
        LOG.info("Waybill {} is ready at {}", Release.current(), url());
    }

    /** RocksDB and the other native libraries would use the system's temporary folder, and a kill would leave them. */
    private static void unpackNativeCodeIn(Path scratch) {
        System.setProperty("java.io.tmpdir", scratch.toString());
        System.setProperty("ZstdTempFolder", scratch.toString());
        System.setProperty("jffi.extract.dir", scratch.toString());
    }

    /** Loads what the services need, while the broker starts. It avoids Kafka's classes, on which two threads could deadlock. */
    private static Future<?> loadAhead(Path scratch) {
        FutureTask<?> loading = new FutureTask<>(() -> {
            NativeLibraryLoader.getInstance().loadLibrary(scratch.toString());
            return Rulebooks.ALL.stream().map(ServiceCodec::schemasOf).toList();
        });
        Threads.named("load").newThread(loading).start();
        return loading;
    }

    private HttpApi listen(EventLoop loop, CallerCheck callers) {
        Endpoint address = settings.http().endpoint();
        Tls tls = httpTls();
        HttpApi http = new HttpApi(
                loop.vertx(),
                Stream.concat(settings.httpNames().stream(), Stream.of(address.host()))
                        .map(name -> name.toLowerCase(Locale.ROOT))
                        .collect(Collectors.toSet()));
        try {
            Futures.await(loop.submit(() -> http.listen(address.host(), address.port(), tls, callers)));
            return http;
        } catch (CompletionException e) {
            throw StartException.portInUse("HTTP", address.host(), address.port(), Futures.unwrap(e));
        }
    }

    private HttpJson.Writer status(String kafka, SiteManifest manifest, SiteNames sites, NodeServices services) {
        return json -> {
            json.writeStringField("version", Release.current());
            json.writeStringField("site", sites.own());
            json.writeStringField("siteId", manifest.copyId());
            json.writeStringField("started", started.toString());
            json.writeStringField("kafka", kafka);
            json.writeStringField(
                    "schemaRegistry",
                    settings.schemaRegistry()
                            .map(registry -> registry.url().toString())
                            .orElse(url() + "/registry"));
            json.writeBooleanField("builtInRegistry", settings.schemaRegistry().isEmpty());
            json.writeNumberField("partitions", manifest.partitions());
            json.writeNumberField("format", manifest.format());
            Map<String, ListenerSettings> listeners = new TreeMap<>(Map.of(
                    "ece",
                    settings.ece(),
                    "fs",
                    settings.fs(),
                    "imip",
                    settings.hub().listener()));
            settings.mqtt().ifPresent(mqtt -> listeners.put("mqtt", mqtt.listener()));
            json.writeObjectFieldStart("ports");
            for (Map.Entry<String, ListenerSettings> listener : listeners.entrySet()) {
                json.writeNumberField(
                        listener.getKey(), listener.getValue().endpoint().port());
            }
            json.writeEndObject();
            listeners
                    .values()
                    .removeIf(listener -> !listener.tls(settings.access().tls()).isOn());
            JsonOutput.writeField(json, "tls", List.copyOf(listeners.keySet()));
            JsonOutput.writeField(json, "services", services.names());
        };
    }

    private StartException explain(Throwable failure) {
        Throwable root = Futures.rootOf(failure);
        return StartException.explaining(failure, settings)
                .orElseGet(() -> new StartException(
                        "StartFailed",
                        requireNonNullElse(root.getMessage(), root) + "; see the log in "
                                + settings.data().resolve("logs")));
    }

    private <T extends AutoCloseable> T keep(T part) {
        return resources.keep(part);
    }

    @Override
    public void close() {
        resources.close();
    }
}
