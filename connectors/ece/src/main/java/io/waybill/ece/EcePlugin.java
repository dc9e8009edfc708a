package io.waybill.ece;

import java.util.List;
import java.util.Map;
import java.util.ServiceLoader;

/**
 * The functions of an ECE plugin. Any thread may call them, a callback's too. Each throws {@link EceException} where
 * the C function returns an error.
 */
public interface EcePlugin {
    /** How a process reaches its cluster. */
    enum Mode {
        /** It connects to the site, and is a member. */
        MASTER,
        /** It connects to a master on its machine, and shares that one's identity. */
        SLAVE
    }

    /** What a callback is told of each view. */
    enum CallbackType {
        /** Who left, then who joined, even if that is nobody. */
        DELTAS,
        FULL_MEMBERSHIP
    }

    /** A new instance, which can be set up once. */
    static EcePlugin load() {
        return ServiceLoader.load(EcePlugin.class, EcePlugin.class.getClassLoader())
                .findFirst()
                .orElseThrow();
    }

    /** Returns when this node is in a view. From then on the plugin reconnects and rejoins by itself. */
    void setup(Mode mode, EceSettings settings);

    /** Leaves the cluster, and ends the plugin's threads. */
    void cleanup();

    /** The callback first gets the present view. One that is registered before the setup misses no message. */
    void register(CallbackType type, Callback callback);

    void unregister(Callback callback);

    /**
     * Returns once every member addressed has the message, and gives its correlator: the message's own, or a new one
     * if that was zero. A broadcast includes the sender.
     */
    int send(ClusterMessage message);

    NodeId myNodeId();

    /** The cluster's name, in the form of a node's id. */
    NodeId clusterId();

    int configuredNodeCount();

    List<NodeId> allNodes();

    /** The latest view. Its quorum flag is false whenever this member may have been evicted without knowing it. */
    MembershipEvent membership();

    String nodeIdToString(NodeId id);

    NodeId stringToNodeId(String name);

    Map<String, String> pluginInfo();
}
