package example;

import io.waybill.client.Message;
import io.waybill.client.SharedPackage;
import io.waybill.client.Waybill;
import io.waybill.ece.EcePlugin;
import io.waybill.ece.EceSettings;
import io.waybill.imip.ImipException;
import io.waybill.imip.Mid;
import io.waybill.imip.ObjectRequest;
import io.waybill.replica.WorkingFolder;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.URI;
import java.nio.file.Path;
import java.util.List;

/** Uses each client once. Takes a node's URL, the name of a cluster with a node called till, and a folder. */
public final class Shop {
    private Shop() {}

    public static void main(String[] arguments) throws IOException {
        URI node = URI.create(arguments[0]);
        try (Waybill waybill = Waybill.connect(node)) {
            System.out.println("spooled " + waybill.spool(arguments[1]).put(Message.of("one crate")));
            waybill.packages().createDir(arguments[1]);
            SharedPackage prices = waybill.packages().named(arguments[1] + "/prices");
            prices.create("till", false);
            WorkingFolder folder = new WorkingFolder(prices, Path.of(arguments[2]), new WorkingFolder.Observer() {});
            System.out.println("shipped " + folder.ship("till").version().number());
        }
        try (Mid mid = Mid.asking(new InetSocketAddress(node.getHost(), node.getPort() + 4))) {
            mid.get(ObjectRequest.of("user", "nowhere bert"));
        } catch (ImipException refused) {
            System.out.println("the hub said " + refused.getMessage());
        }
        EcePlugin ece = EcePlugin.load();
        InetSocketAddress listener = new InetSocketAddress(node.getHost(), node.getPort() + 5);
        ece.setup(EcePlugin.Mode.MASTER, EceSettings.member(arguments[1], "till", List.of(listener)));
        System.out.println("members " + ece.membership().nodes());
        ece.cleanup();
    }
}
