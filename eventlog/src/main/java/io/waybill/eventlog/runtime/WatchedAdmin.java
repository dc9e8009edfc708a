package io.waybill.eventlog.runtime;

import static java.util.Objects.requireNonNull;

import io.waybill.eventlog.Futures;
import io.waybill.eventlog.Threads;
import io.waybill.eventlog.net.Endpoint;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.lang.reflect.Proxy;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Function;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.DescribeClusterOptions;
import org.apache.kafka.common.KafkaException;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * An admin client that is replaced when it stops getting answers. Kafka's own can wait for a frozen broker's handshake
 * for as long as that stays frozen, and meanwhile send every call there, although other brokers are up.
 */
final class WatchedAdmin implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(WatchedAdmin.class);

    private final Function<List<String>, Admin> factory;
    private final Duration patience;
    private final ScheduledExecutorService watch =
            Executors.newSingleThreadScheduledExecutor(Threads.named("admin-watch"));
    private final Admin shared = (Admin) Proxy.newProxyInstance(
            Admin.class.getClassLoader(),
            new Class<?>[] {Admin.class},
            (proxy, method, arguments) -> forward(method, arguments));
    private volatile Admin current;
    private volatile List<String> brokers = List.of();
    private final AtomicInteger silentChecks = new AtomicInteger();

    /** It stays open until the next is replaced, so that the calls that it has taken can end. */
    private volatile @Nullable Admin retired;

    /** The factory gets the brokers that were last known, since those of the settings may be just the ones that are away. */
    WatchedAdmin(Function<List<String>, Admin> factory, Duration patience) {
        this.factory = factory;
        this.patience = patience;
        current = factory.apply(brokers);
        watch.scheduleWithFixedDelay(this::check, 0, patience.toMillis(), TimeUnit.MILLISECONDS);
    }

    /** Always the present client. Closing it does nothing, so many may share it. */
    Admin admin() {
        return shared;
    }

    /** Whether two clients in a row have got no answer, which one broker's trouble seldom explains. */
    boolean isCutOff() {
        return silentChecks.get() >= 2;
    }

    private @Nullable Object forward(Method method, Object @Nullable [] arguments) throws Throwable {
        try {
            return method.getName().equals("close") ? null : method.invoke(current, arguments);
        } catch (InvocationTargetException e) {
            throw requireNonNull(e.getCause());
        }
    }

    private void check() {
        try {
            DescribeClusterOptions options = new DescribeClusterOptions().timeoutMs((int) patience.toMillis());
            brokers = Futures.await(current.describeCluster(options).nodes()).stream()
                    .map(node -> new Endpoint(node.host(), node.port()).toString())
                    .toList();
            silentChecks.set(0);
        } catch (KafkaException silent) {
            silentChecks.incrementAndGet();
            LOG.info("Replacing an admin client: {}", silent.toString());
            replace();
        }
    }

    private void replace() {
        try {
            Admin fresh = factory.apply(brokers);
            closeRetired();
            retired = current;
            current = fresh;
        } catch (KafkaException e) {
            LOG.info("Keeping the old admin client for now: {}", e.toString());
        }
    }

    private void closeRetired() {
        Admin old = retired;
        if (old != null) {
            old.close(Duration.ZERO);
        }
    }

    @Override
    public void close() {
        Threads.stop(watch);
        closeRetired();
        current.close(Duration.ZERO);
    }
}
