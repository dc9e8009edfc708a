package io.waybill.eventlog.engine.kafka;

import static java.util.Objects.requireNonNull;

import io.waybill.eventlog.base.Endpoint;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.base.Threads;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.lang.reflect.Proxy;
import java.time.Duration;
import java.util.List;
import java.util.OptionalLong;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.DescribeClusterOptions;
import org.apache.kafka.common.KafkaException;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Wraps an admin client, and replaces it when it gets no answers or a broker leaves the cluster. Kafka's client can
 * wait for a frozen broker's handshake for as long as that stays frozen, and meanwhile send every call there, although
 * other brokers are up. It also remembers each partition's leader, and waits for one that has left instead of asking
 * again.
 */
public final class WatchedAdmin implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(WatchedAdmin.class);

    private record Retired(Admin client, long since) {}

    private final Function<List<String>, Admin> factory;
    private final Duration checkInterval;
    private final Duration grace;
    private final ScheduledExecutorService watch =
            Executors.newSingleThreadScheduledExecutor(Threads.named("admin-watch"));
    private final Admin shared = (Admin) Proxy.newProxyInstance(
            Admin.class.getClassLoader(),
            new Class<?>[] {Admin.class},
            (proxy, method, arguments) -> forward(method, arguments));
    private volatile Admin current;
    private volatile List<String> brokers = List.of();
    private volatile OptionalLong silentSince = OptionalLong.empty();

    /** Replaced clients stay open for a while, so that their calls can end. The oldest comes first. */
    private final Queue<Retired> retired = new ConcurrentLinkedQueue<>();

    /**
     * Creates the first client at once.
     *
     * @param factory gets the brokers that were last known, since the configured ones may all be down
     * @param checkInterval how often the client is checked, and how long a check waits for its answer
     * @param grace longer than any call takes, and than the failure of one broker lasts
     */
    WatchedAdmin(Function<List<String>, Admin> factory, Duration checkInterval, Duration grace) {
        this.grace = grace;
        this.factory = factory;
        this.checkInterval = checkInterval;
        current = factory.apply(brokers);
        watch.scheduleAtFixedRate(this::check, 0, checkInterval.toMillis(), TimeUnit.MILLISECONDS);
    }

    /** Returns a proxy for whichever client is current. Closing the proxy does nothing, so many may share it. */
    public Admin admin() {
        return shared;
    }

    /** Returns whether one client after another has got no answer, for longer than one broker's failure explains. */
    public boolean isCutOff() {
        return silentSince.stream().anyMatch(this::isPastGrace);
    }

    private boolean isPastGrace(long since) {
        return System.nanoTime() - since >= grace.toNanos();
    }

    private @Nullable Object forward(Method method, Object @Nullable [] arguments) throws Throwable {
        try {
            return method.getName().equals("close") ? null : method.invoke(current, arguments);
        } catch (InvocationTargetException e) {
            throw requireNonNull(e.getCause());
        }
    }

    /** Runs at a fixed rate, so that a new client which meets the frozen broker is soon replaced too. */
    private void check() {
        try {
            DescribeClusterOptions options = new DescribeClusterOptions().timeoutMs((int) checkInterval.toMillis());
            List<String> before = brokers;
            brokers = Futures.await(current.describeCluster(options).nodes()).stream()
                    .map(node -> new Endpoint(node.host(), node.port()).toString())
                    .toList();
            silentSince = OptionalLong.empty();
            if (!brokers.containsAll(before)) {
                LOG.info("Replacing an admin client: of the brokers {}, only {} are left", before, brokers);
                replace();
            }
        } catch (KafkaException silent) {
            silentSince = OptionalLong.of(silentSince.orElse(System.nanoTime()));
            LOG.info("Replacing an admin client: {}", silent.toString());
            replace();
        }
        while (!retired.isEmpty() && isPastGrace(retired.element().since())) {
            retired.remove().client().close(Duration.ZERO);
        }
    }

    private void replace() {
        try {
            Admin fresh = factory.apply(brokers);
            retired.add(new Retired(current, System.nanoTime()));
            current = fresh;
        } catch (KafkaException e) {
            LOG.info("Keeping the old admin client for now: {}", e.toString());
        }
    }

    @Override
    public void close() {
        Threads.stop(watch);
        retired.forEach(old -> old.client().close(Duration.ZERO));
        current.close(Duration.ZERO);
    }
}
