package io.waybill.cluster.rules;

import static io.waybill.cluster.rules.ClusterProblems.CLUSTER_EXISTS;
import static io.waybill.cluster.rules.ClusterProblems.DAMPED;
import static io.waybill.cluster.rules.ClusterProblems.NAME_IN_USE;
import static io.waybill.cluster.rules.ClusterProblems.NOT_A_MEMBER;
import static io.waybill.cluster.rules.ClusterProblems.NOT_CONFIGURED;
import static io.waybill.cluster.rules.ClusterProblems.SUPERSEDED;
import static io.waybill.eventlog.Decision.accept;
import static io.waybill.eventlog.Decision.refuse;

import io.waybill.avro.Refusal;
import io.waybill.avro.cluster.AddNode;
import io.waybill.avro.cluster.Cluster;
import io.waybill.avro.cluster.ClusterCreated;
import io.waybill.avro.cluster.ClusterDeleted;
import io.waybill.avro.cluster.CreateCluster;
import io.waybill.avro.cluster.DeleteCluster;
import io.waybill.avro.cluster.Join;
import io.waybill.avro.cluster.Leave;
import io.waybill.avro.cluster.Member;
import io.waybill.avro.cluster.MemberJoined;
import io.waybill.avro.cluster.MemberLeft;
import io.waybill.avro.cluster.MessagePosted;
import io.waybill.avro.cluster.NodeAdded;
import io.waybill.avro.cluster.NodeRemoved;
import io.waybill.avro.cluster.Note;
import io.waybill.avro.cluster.Placed;
import io.waybill.avro.cluster.Post;
import io.waybill.avro.cluster.RemoveNode;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.IncrementalDeletion;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.View;
import java.time.Duration;
import java.time.Instant;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.apache.avro.specific.SpecificRecord;

/** Decides the commands that configure a cluster, let members join and leave, and post their messages. */
public final class ClusterRules {
    public static final int MAX_NODES = 1024;
    /** A flap, in which a member drops out without leaving properly, is remembered for this long. */
    static final Duration FLAP_WINDOW = Duration.ofMinutes(2);

    private static final int FREE_FLAPS = 3;
    private static final Duration LONGEST_DAMPING = Duration.ofSeconds(32);

    private ClusterRules() {}

    /** Quorum is a strict majority of the configured nodes. At exactly half, the tie-breaker decides. */
    public static boolean hasQuorum(Cluster cluster) {
        Set<String> present = new HashSet<>(nodesOf(cluster));
        present.retainAll(new HashSet<>(cluster.getConfigured()));
        int size = cluster.getConfigured().size();
        return 2 * present.size() > size || (2 * present.size() == size && present.contains(cluster.getTieBreaker()));
    }

    static List<String> nodesOf(Cluster cluster) {
        return cluster.getMembers().stream()
                .map(seated -> seated.getMember().getNode())
                .toList();
    }

    static Decision create(CreateCluster command, View view) {
        return ClusterTables.cluster(view) == null
                ? IncrementalDeletion.whenGone(view, accept(new ClusterCreated(command)))
                : refuse(CLUSTER_EXISTS, "the cluster %s exists already; add or remove its nodes", view.key());
    }

    static Decision delete(DeleteCluster command, Cluster cluster) {
        return cluster.getMembers().isEmpty() || command.getForce()
                ? accept(new ClusterDeleted())
                : refuse(
                        Problem.NOT_EMPTY,
                        "%s has %d members, which would be evicted; stop them, or add --force",
                        cluster.getName(),
                        cluster.getMembers().size());
    }

    static Decision addNode(AddNode command, Cluster cluster) {
        if (cluster.getConfigured().contains(command.getNode())) {
            return accept();
        }
        return cluster.getConfigured().size() < MAX_NODES
                ? accept(new NodeAdded(command.getNode()))
                : refuse(Problem.TOO_LARGE, "a cluster has at most %d nodes", MAX_NODES);
    }

    /** A removed node stops counting for quorum at once. It stays in the view until it is sure to know that it is out. */
    static Decision removeNode(RemoveNode command, Cluster cluster) {
        if (!cluster.getConfigured().contains(command.getNode())) {
            return notConfigured(command.getNode(), cluster);
        }
        return cluster.getConfigured().size() > 1
                ? accept(new NodeRemoved(command.getNode()))
                : refuse(Problem.BAD_PARAMETER, "%s is the last node of %s", command.getNode(), cluster.getName());
    }

    /** Only configured names join, each once. A node that keeps dropping out waits twice as long each time. */
    static Decision join(Join command, Cluster cluster, View view) {
        String node = command.getMember().getNode();
        if (!command.getCoordinator().equals(cluster.getCoordinator())) {
            return superseded();
        }
        if (!cluster.getConfigured().contains(node)) {
            return notConfigured(node, cluster);
        }
        if (nodesOf(cluster).contains(node)) {
            return accept().answering(nameInUse(node, cluster.getName()));
        }
        List<Instant> flaps = ClusterTables.recentFlaps(view, node);
        if (flaps.size() >= FREE_FLAPS) {
            Duration pause =
                    Collections.min(List.of(Duration.ofSeconds(1L << (flaps.size() - FREE_FLAPS)), LONGEST_DAMPING));
            if (view.now().isBefore(flaps.get(flaps.size() - 1).plus(pause))) {
                return refuse(
                        DAMPED,
                        "%s has dropped out %d times of late, and must stay out for %d s",
                        node,
                        flaps.size(),
                        pause.toSeconds());
            }
        }
        return placed(new MemberJoined(command.getMember()), view);
    }

    /** Only the present coordinator has heard the heartbeats, so no other may evict. */
    static Decision leave(Leave command, Cluster cluster) {
        if (!command.getCoordinator().equals(cluster.getCoordinator())) {
            return superseded();
        }
        return isMember(command.getMember(), cluster)
                ? accept(new MemberLeft(command.getMember(), command.getHow()))
                : accept();
    }

    /** The sender and the addressee must both be in the view in which the message is placed. */
    static Decision post(Post command, Cluster cluster, View view) {
        Note note = command.getNote();
        if (!isMember(note.getFrom(), cluster)) {
            return refuse(
                    NOT_A_MEMBER,
                    "the sender %s is no longer a member of %s",
                    note.getFrom().getNode(),
                    cluster.getName());
        }
        if (note.getTo() != null && !nodesOf(cluster).contains(note.getTo())) {
            return refuse(NOT_A_MEMBER, "%s is not a member of %s", note.getTo(), cluster.getName());
        }
        return placed(new MessagePosted(note), view);
    }

    public static Refusal nameInUse(String node, String cluster) {
        return NAME_IN_USE.refusal(
                "another live process is %s in %s; stop it, or join under another name", node, cluster);
    }

    private static Decision placed(SpecificRecord event, View view) {
        return accept(event).answering(new Placed(ClusterTables.head(view).getLast() + 1));
    }

    private static boolean isMember(Member member, Cluster cluster) {
        return cluster.getMembers().stream()
                .anyMatch(seated -> seated.getMember().equals(member));
    }

    private static Decision notConfigured(String node, Cluster cluster) {
        return refuse(NOT_CONFIGURED, "%s is not a configured node of %s; add it first", node, cluster.getName());
    }

    private static Decision superseded() {
        return refuse(SUPERSEDED, "another node watches this cluster now");
    }
}
