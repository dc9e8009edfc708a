package io.waybill.ops.lab.faults;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.client.Fields;
import io.waybill.ece.Callback;
import io.waybill.ece.ClusterMessage;
import io.waybill.ece.EceException;
import io.waybill.ece.EcePlugin;
import io.waybill.ece.EceSettings;
import io.waybill.ece.NodeId;
import io.waybill.eventlog.base.Lists;
import io.waybill.ops.lab.faults.history.Evidence;
import io.waybill.ops.lab.faults.history.Operation;
import io.waybill.ops.process.NodeProcess;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;

/** A workload in which two members broadcast numbered messages, while a caller keeps replacing a third node of their cluster. */
final class ClusterWorkload implements Workload {
    private static final String CLUSTER = "ring";
    private static final List<String> MEMBERS = List.of("anna", "bert");

    private final FaultRig rig;
    private final List<Member> members = new ArrayList<>();
    private long spare;

    ClusterWorkload(FaultRig rig) {
        this.rig = rig;
    }

    @Override
    public List<Routine> prepare(SiteCaller caller) {
        caller.submit("cluster", CLUSTER, "CreateCluster", Fields.of("nodes", Lists.plus(MEMBERS, "0")))
                .accepted();
        List<Routine> routines = new ArrayList<>(List.of(Routine.overHttp("operator", this::replaceSpare)));
        for (String name : MEMBERS) {
            Member member = new Member(name);
            members.add(member);
            member.plugin.register(EcePlugin.CallbackType.FULL_MEMBERSHIP, member);
            member.plugin.setup(
                    EcePlugin.Mode.MASTER,
                    EceSettings.member(
                            CLUSTER,
                            name,
                            rig.nodes.stream().map(NodeProcess::ece).toList()));
            routines.add(Routine.overOwnProtocol(name, member::broadcast));
        }
        return routines;
    }

    private void replaceSpare(SiteCaller caller) {
        SiteCaller.Reply added =
                caller.submit("cluster", CLUSTER, "AddNode", Fields.of("node", String.valueOf(++spare)));
        added.accepted();
        caller.record("cluster/nodes/added", Operation.Kind.WROTE, added, spare);
        caller.read(
                "cluster/nodes/added",
                "/v1/clusters/" + CLUSTER,
                shown -> shown.list("configured", String.class).stream()
                        .filter(node -> !MEMBERS.contains(node))
                        .mapToLong(Long::parseLong)
                        .max()
                        .orElse(0));
        SiteCaller.Reply removed =
                caller.submit("cluster", CLUSTER, "RemoveNode", Fields.of("node", String.valueOf(spare - 1)));
        removed.accepted();
        caller.record("cluster/nodes/removed", Operation.Kind.WROTE, removed, spare);
    }

    @Override
    public List<Evidence> evidence(SiteCaller caller, AuditLogReader events) {
        List<Evidence> evidence = new ArrayList<>();
        evidence.add(events.of(
                "cluster",
                "cluster/nodes/",
                Map.of(
                        "NodeAdded",
                        event -> Long.parseLong(event.text("node")),
                        "NodeRemoved",
                        event -> Long.parseLong(event.text("node")) + 1)));
        members.forEach(member -> evidence.add(
                new Evidence("what " + member.name + " got", member.subject(), List.copyOf(member.echoes))));
        return evidence;
    }

    @Override
    public void close() {
        members.forEach(member -> member.plugin.cleanup());
    }

    /** A broadcast includes its sender, so a member must get each one that it was told had gone out. */
    private static final class Member implements Callback {
        private final String name;
        private final EcePlugin plugin = EcePlugin.load();
        private final Queue<Evidence.Trace> echoes = new ConcurrentLinkedQueue<>();
        private int sent;

        Member(String name) {
            this.name = name;
        }

        String subject() {
            return "cluster/mail/" + name;
        }

        void broadcast(SiteCaller caller) {
            String id = caller.nextId();
            long began = System.nanoTime();
            try {
                plugin.send(new ClusterMessage(NodeId.ALL_NODES, 0, ++sent, id.getBytes(UTF_8)));
                caller.record(subject(), Operation.Kind.WROTE, id, sent, began);
                caller.wasServed(began);
            } catch (EceException evicted) {
                caller.record(subject(), Operation.Kind.UNKNOWN, id, sent, began);
            }
        }

        @Override
        public void onMessage(ClusterMessage message) {
            if (message.node().toString().equals(name)) {
                echoes.add(new Evidence.Trace(new String(message.body(), UTF_8), message.evmsdata()));
            }
        }
    }
}
