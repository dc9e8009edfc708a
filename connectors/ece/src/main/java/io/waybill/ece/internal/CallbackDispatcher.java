package io.waybill.ece.internal;

import io.waybill.ece.Callback;
import io.waybill.ece.ClusterMessage;
import io.waybill.ece.EceException;
import io.waybill.ece.EcePlugin;
import io.waybill.ece.MembershipEvent;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;

/** Calls the application on a thread of its own, so that a callback which blocks holds up no heartbeat. */
final class CallbackDispatcher {
    private static final System.Logger LOG = System.getLogger(CallbackDispatcher.class.getName());

    private final ExecutorService thread =
            Executors.newSingleThreadExecutor(work -> FrameChannel.daemon("callback", work));
    private final BooleanSupplier hasLease;
    private final Map<Callback, Registration> registered = new ConcurrentHashMap<>();

    private final AtomicLong queuedBytes = new AtomicLong();

    /** Only the callback thread uses this field and the next two. */
    private final List<Registration> active = new ArrayList<>();

    private MembershipView shown = MembershipView.NONE;
    private boolean shownQuorum;

    private static final class Registration {
        private final EcePlugin.CallbackType type;
        private final Callback callback;

        Registration(EcePlugin.CallbackType type, Callback callback) {
            this.type = type;
            this.callback = callback;
        }
    }

    /** The quorum flag is worked out just before each call, since a view may have waited long for its turn. */
    CallbackDispatcher(BooleanSupplier hasLease) {
        this.hasLease = hasLease;
    }

    void register(EcePlugin.CallbackType type, Callback callback) {
        Registration registration = new Registration(type, callback);
        if (registered.putIfAbsent(callback, registration) != null) {
            throw new EceException(
                    EceException.Code.EINVAL, "AlreadyRegistered", "that callback is registered already");
        }
        enqueue(0, () -> {
            active.add(registration);
            if (!shown.nodes().isEmpty()) {
                tell(registration, MembershipView.NONE);
            }
        });
    }

    void unregister(Callback callback) {
        Registration registration = registered.remove(callback);
        if (registration == null) {
            throw new EceException(EceException.Code.EINVAL, "NotRegistered", "that callback is not registered");
        }
        enqueue(0, () -> active.remove(registration));
    }

    long queuedBytes() {
        return queuedBytes.get();
    }

    void onView(MembershipView next) {
        enqueue(next.nodes().size() * 8L, () -> show(next));
    }

    /** Delivers the view again if its quorum flag has changed, because the lease has lapsed or been renewed. */
    void onLeaseChanged() {
        enqueue(0, () -> {
            if (shownQuorum != (shown.quorum() && hasLease.getAsBoolean())) {
                show(shown);
            }
        });
    }

    void onMessage(ClusterMessage message) {
        enqueue(
                message.body().length,
                () -> active.forEach(each -> call(each, callback -> callback.onMessage(message))));
    }

    /** Reports an eviction. The next view is then delivered as it is to a newly registered callback. */
    void onEvicted(String reason) {
        enqueue(0, () -> {
            if (shownQuorum) {
                show(new MembershipView(shown.transid(), false, shown.nodes(), shown.configured()));
            }
            shown = MembershipView.NONE;
            active.forEach(each -> call(each, callback -> callback.onEvicted(reason)));
        });
    }

    void stop() {
        registered.clear();
        thread.shutdown();
    }

    private void show(MembershipView next) {
        MembershipView before = shown;
        shown = next;
        shownQuorum = next.quorum() && hasLease.getAsBoolean();
        active.forEach(each -> tell(each, before));
    }

    private void tell(Registration registration, MembershipView before) {
        if (registration.type == EcePlugin.CallbackType.DELTAS) {
            tell(registration, MembershipEvent.Type.DELTA_LEAVE, before.without(shown));
            tell(registration, MembershipEvent.Type.DELTA_JOIN, shown.without(before));
        } else {
            tell(registration, MembershipEvent.Type.MEMBERSHIP, shown.nodes());
        }
    }

    private void tell(Registration registration, MembershipEvent.Type type, List<String> nodes) {
        call(
                registration,
                callback -> callback.onMembership(new MembershipEvent(
                        type, shown.transid(), shownQuorum && hasLease.getAsBoolean(), MembershipView.ids(nodes))));
    }

    private void call(Registration registration, Consumer<Callback> call) {
        try {
            if (registered.get(registration.callback) == registration) {
                call.accept(registration.callback);
            }
        } catch (RuntimeException e) {
            LOG.log(System.Logger.Level.WARNING, "A callback failed", e);
        }
    }

    private void enqueue(long bytes, Runnable step) {
        queuedBytes.addAndGet(bytes + 100);
        try {
            thread.execute(() -> {
                queuedBytes.addAndGet(-bytes - 100);
                step.run();
            });
        } catch (RejectedExecutionException cleanedUp) {
            queuedBytes.addAndGet(-bytes - 100);
        }
    }
}
