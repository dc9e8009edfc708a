package io.waybill.ece;

import java.util.List;
import java.util.Map;
import java.util.ServiceLoader;

/**
 * The functions of an ECE plugin, which gives a program cluster membership, quorum and messages. Any thread may call
 * them, even a callback's. Each throws {@link EceException} where the C function returns an error.
 */
public interface EcePlugin {
    /** How a process reaches its cluster. */
    enum Mode {
        /** The process connects to the site, and is a member. */
        MASTER,
        /** The process connects to a master on its machine, and shares that master's identity. */
        SLAVE
    }

    /** What a callback is told of each view. */
    enum CallbackType {
        /** The callback is told who left, then who joined, even if a list is empty. */
        DELTAS,
        FULL_MEMBERSHIP
    }

    /** Returns a new plugin, which can be set up once. */
    static EcePlugin load() {
        return ServiceLoader.load(EcePlugin.class, EcePlugin.class.getClassLoader())
                .findFirst()
                .orElseThrow();
    }

    /** Returns when this node is in a view. From then on the plugin reconnects and rejoins by itself. */
    void setup(Mode mode, EceSettings settings);

    /** Leaves the cluster, and ends the plugin's threads. */
    void cleanup();

    /** The callback first gets the present view. A callback that is registered before the setup misses no message. */
    void register(CallbackType type, Callback callback);

    void unregister(Callback callback);

    /**
     * Returns once every member addressed has the message, and gives its correlator: the message's own, or a new one
     * if that was zero. A broadcast includes the sender.
     */
    int send(ClusterMessage message);

    NodeId myNodeId();

    /** Returns the cluster's name, in the form of a node's id. */
    NodeId clusterId();

    int configuredNodeCount();

    List<NodeId> allNodes();

    /** Returns the latest view. Its quorum flag is false whenever this member may have been evicted without knowing it. */
    MembershipEvent membership();

    String nodeIdToString(NodeId id);

    NodeId stringToNodeId(String name);

    Map<String, String> pluginInfo();
}
