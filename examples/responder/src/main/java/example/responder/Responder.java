package example.responder;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.ece.Callback;
import io.waybill.ece.ClusterMessage;
import io.waybill.ece.EcePlugin;
import io.waybill.ece.EceSettings;
import io.waybill.ece.MembershipEvent;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.List;

/** The specification's closing example: it follows who comes and goes, and answers each message. */
public final class Responder {
    private Responder() {}

    /** Takes the cluster, the node's name and a node's ECE port. It runs until stdin ends. */
    public static void main(String[] arguments) throws IOException {
        EcePlugin ece = EcePlugin.load();
        InetSocketAddress node =
                new InetSocketAddress(InetAddress.getLoopbackAddress(), Integer.parseInt(arguments[2]));
        ece.setup(EcePlugin.Mode.MASTER, EceSettings.member(arguments[0], arguments[1], List.of(node)));
        System.out.println("I am " + ece.myNodeId() + ", one of " + ece.allNodes());
        ece.register(EcePlugin.CallbackType.DELTAS, new Callback() {
            @Override
            public void onMembership(MembershipEvent event) {
                System.out.println(event.type() + " " + event.nodes());
            }

            @Override
            public void onMessage(ClusterMessage message) {
                ece.send(new ClusterMessage(message.node(), message.correlator(), 0, "got it".getBytes(UTF_8)));
            }
        });
        System.in.readAllBytes();
        ece.cleanup();
    }
}
