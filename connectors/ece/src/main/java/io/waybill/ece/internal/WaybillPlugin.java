package io.waybill.ece.internal;

import static java.util.Objects.requireNonNull;

import io.waybill.avro.Refusal;
import io.waybill.avro.RefusalKind;
import io.waybill.avro.ece.Send;
import io.waybill.ece.Callback;
import io.waybill.ece.ClusterMessage;
import io.waybill.ece.EceException;
import io.waybill.ece.EcePlugin;
import io.waybill.ece.EceSettings;
import io.waybill.ece.MembershipEvent;
import io.waybill.ece.NodeId;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.SocketAddress;
import java.net.UnixDomainSocketAddress;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/** The ECE plugin whose cluster manager is Waybill. */
public final class WaybillPlugin implements EcePlugin {
    private static final int MAX_MESSAGE_BYTES = 1 << 20;

    private final MemberState state = new MemberState();
    /** The counter starts at random, so that a master and its slaves hardly ever make the same correlator. */
    private final AtomicInteger correlators =
            new AtomicInteger(ThreadLocalRandom.current().nextInt(1 << 30));

    private volatile @Nullable MemberConnection connection;
    private volatile @Nullable SlaveListener slaveListener;

    static EceException exceptionOf(Refusal refusal) {
        return new EceException(
                refusal.getKind() == RefusalKind.CONFLICT || refusal.getKind() == RefusalKind.FAULT
                        ? EceException.Code.EFAIL
                        : EceException.Code.EINVAL,
                refusal.getError(),
                refusal.getMessage());
    }

    @Override
    public synchronized void setup(Mode mode, EceSettings settings) {
        List<? extends SocketAddress> addresses = mode == Mode.MASTER
                ? settings.nodes()
                : settings.socket().map(UnixDomainSocketAddress::of).stream().toList();
        if (connection != null || addresses.isEmpty()) {
            throw new EceException(
                    EceException.Code.EINVAL,
                    "BadParameter",
                    "a plugin is set up once: a master with a node's address, a slave with its master's socket");
        }
        MemberConnection started = new MemberConnection(addresses, settings, state);
        connection = started;
        try {
            if (mode == Mode.MASTER && settings.socket().isPresent()) {
                slaveListener = new SlaveListener(settings.socket().get(), state, started);
            }
            started.start().join();
        } catch (IOException | CompletionException e) {
            disconnect();
            connection = null;
            throw e.getCause() instanceof EceException refused
                    ? refused
                    : new EceException(
                            EceException.Code.EFAIL,
                            "IOError",
                            "cannot serve slaves on " + settings.socket().orElseThrow() + ": " + e.getMessage());
        }
    }

    @Override
    public void cleanup() {
        state.callbacks.stop();
        disconnect();
    }

    @Override
    public void register(CallbackType type, Callback callback) {
        state.callbacks.register(type, callback);
    }

    @Override
    public void unregister(Callback callback) {
        state.callbacks.unregister(callback);
    }

    @Override
    public int send(ClusterMessage message) {
        state.identity();
        if (message.body().length > MAX_MESSAGE_BYTES) {
            throw new EceException(
                    EceException.Code.EINVAL,
                    "MessageTooLarge",
                    "the message has " + message.body().length + " bytes, and the limit is " + MAX_MESSAGE_BYTES);
        }
        int correlator = message.correlator() != 0
                ? message.correlator()
                : correlators.updateAndGet(last -> last == Integer.MAX_VALUE ? 1 : last + 1);
        String to = message.node().equals(NodeId.ALL_NODES) ? null : nodeIdToString(message.node());
        Refusal refusal = requireNonNull(connection)
                .send(new Send(
                        0L,
                        to,
                        Integer.toUnsignedLong(correlator),
                        Integer.toUnsignedLong(message.evmsdata()),
                        ByteBuffer.wrap(message.body())))
                .join()
                .getRefusal();
        if (refusal != null) {
            throw exceptionOf(refusal);
        }
        return correlator;
    }

    @Override
    public NodeId myNodeId() {
        return NodeId.of(state.identity().getNode());
    }

    @Override
    public NodeId clusterId() {
        return NodeId.of(state.identity().getCluster());
    }

    @Override
    public int configuredNodeCount() {
        return state.view().configured().size();
    }

    @Override
    public List<NodeId> allNodes() {
        return MembershipView.ids(state.view().configured());
    }

    @Override
    public MembershipEvent membership() {
        return state.membership();
    }

    @Override
    public String nodeIdToString(NodeId id) {
        if (!stringToNodeId(id.toString()).equals(id)) {
            throw new EceException(
                    EceException.Code.EINVAL, "BadName", "that id is not a name in UTF-8, padded with zeros");
        }
        return id.toString();
    }

    @Override
    public NodeId stringToNodeId(String name) {
        return name.equals("*") ? NodeId.ALL_NODES : NodeId.of(name);
    }

    @Override
    public Map<String, String> pluginInfo() {
        return Map.of(
                "shortName",
                "Waybill",
                "longName",
                "Waybill cluster manager",
                "type",
                "EVMS_CLUSTER_MANAGER_INTERFACE_MODULE",
                "apiVersion",
                "1.0",
                "protocolVersion",
                "1");
    }

    private void disconnect() {
        Optional.ofNullable(connection).ifPresent(MemberConnection::stop);
        SlaveListener serving = slaveListener;
        slaveListener = null;
        if (serving != null) {
            try {
                serving.close();
            } catch (IOException e) {
                throw new UncheckedIOException(e);
            }
        }
    }
}
