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
final class Callbacks {
    private static final System.Logger LOG = System.getLogger(Callbacks.class.getName());

    private final ExecutorService thread = Executors.newSingleThreadExecutor(work -> Pipe.daemon("callback", work));
    private final BooleanSupplier inTouch;
    /** Each callback's present registration. */
    private final Map<Callback, Registration> registered = new ConcurrentHashMap<>();

    private final AtomicLong queuedBytes = new AtomicLong();

    /** These belong to the thread. */
    private final List<Registration> active = new ArrayList<>();

    private Roll shown = Roll.NONE;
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
    Callbacks(BooleanSupplier inTouch) {
        this.inTouch = inTouch;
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
                tell(registration, Roll.NONE);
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

    void onView(Roll next) {
        enqueue(next.nodes().size() * 8L, () -> show(next));
    }

    /** Shows the view again if its flag has changed. */
    void onTouch() {
        enqueue(0, () -> {
            if (shownQuorum != (shown.quorum() && inTouch.getAsBoolean())) {
                show(shown);
            }
        });
    }

    void onMessage(ClusterMessage message) {
        enqueue(
                message.body().length,
                () -> active.forEach(each -> call(each, callback -> callback.onMessage(message))));
    }

    /** The next view then comes as it does to a new registration. */
    void onEvicted(String reason) {
        enqueue(0, () -> {
            if (shownQuorum) {
                show(new Roll(shown.transid(), false, shown.nodes(), shown.configured()));
            }
            shown = Roll.NONE;
            active.forEach(each -> call(each, callback -> callback.onEvicted(reason)));
        });
    }

    void stop() {
        registered.clear();
        thread.shutdown();
    }

    private void show(Roll next) {
        Roll before = shown;
        shown = next;
        shownQuorum = next.quorum() && inTouch.getAsBoolean();
        active.forEach(each -> tell(each, before));
    }

    private void tell(Registration registration, Roll before) {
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
                        type, shown.transid(), shownQuorum && inTouch.getAsBoolean(), Roll.ids(nodes))));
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
