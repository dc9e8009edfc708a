package io.waybill.eventlog.runtime;

import static java.util.Objects.requireNonNull;

import io.waybill.eventlog.Futures;
import io.waybill.eventlog.Threads;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.lang.reflect.Proxy;
import java.time.Duration;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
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

    private final Supplier<Admin> factory;
    private final Duration patience;
    private final ScheduledExecutorService watch =
            Executors.newSingleThreadScheduledExecutor(Threads.named("admin-watch"));
    private final Admin shared = (Admin) Proxy.newProxyInstance(
            Admin.class.getClassLoader(),
            new Class<?>[] {Admin.class},
            (proxy, method, arguments) -> forward(method, arguments));
    private volatile Admin current;

    /** It stays open until the next is replaced, so that the calls that it has taken can end. */
    private volatile @Nullable Admin retired;

    WatchedAdmin(Supplier<Admin> factory, Duration patience) {
        this.factory = factory;
        this.patience = patience;
        current = factory.get();
        watch.scheduleWithFixedDelay(this::check, patience.toMillis(), patience.toMillis(), TimeUnit.MILLISECONDS);
    }

    /** Always the present client. Closing it does nothing, so many may share it. */
    Admin admin() {
        return shared;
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
            Futures.await(current.describeCluster(new DescribeClusterOptions().timeoutMs((int) patience.toMillis()))
                    .clusterId());
        } catch (KafkaException silent) {
            LOG.info("Replacing an admin client: {}", silent.toString());
            replace();
        }
    }

    private void replace() {
        try {
            Admin fresh = factory.get();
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
