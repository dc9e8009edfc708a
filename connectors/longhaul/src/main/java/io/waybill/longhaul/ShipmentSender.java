package io.waybill.longhaul;

import static io.waybill.spool.rules.state.SpoolProblems.OUT_OF_ORDER;

import io.waybill.avro.link.Receipts;
import io.waybill.avro.link.Shipment;
import io.waybill.avro.spool.Consignment;
import io.waybill.avro.spool.Receipt;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.concurrent.CompletableFuture;

/** Sends a shipment, which is a batch of outbox messages, to its site. Only the event loop calls it. */
interface ShipmentSender {
    CompletableFuture<Receipts> send(Shipment shipment, SendOptions options);

    /**
     * Returns the sender for a restored site. The backup's messages go as those of the former incarnation, so that the
     * other site drops the ones that it has. Later messages go as those of the present one, so that none is taken for a
     * repeat. If a shipment has both, the later messages are refused here, and the forwarder offers them again.
     */
    static ShipmentSender split(long lastInherited, ShipmentSender former, ShipmentSender present) {
        return (shipment, options) -> {
            List<Consignment> inherited = shipment.getConsignments().stream()
                    .map(whole -> new Consignment(
                            whole.getSpool(),
                            whole.getPrevious(),
                            whole.getParcels().stream()
                                    .filter(parcel -> parcel.getPosition().getSeq() <= lastInherited)
                                    .toList()))
                    .toList();
            List<Consignment> sent = inherited.stream()
                    .filter(part -> !part.getParcels().isEmpty())
                    .toList();
            return sent.isEmpty()
                    ? present.send(shipment, options)
                    : former.send(new Shipment(sent), options)
                            .thenApply(receipts -> forAll(shipment, inherited, receipts));
        };
    }

    private static Receipts forAll(Shipment shipment, List<Consignment> parts, Receipts ofSent) {
        Iterator<Receipt> given = ofSent.getReceipts().iterator();
        List<Receipt> all = new ArrayList<>();
        for (int place = 0; place < parts.size(); place++) {
            int sent = parts.get(place).getParcels().size();
            Receipt receipt = sent == 0 ? new Receipt(0L, null) : given.next();
            if (receipt.getRefusal() == null
                    && sent < shipment.getConsignments().get(place).getParcels().size()) {
                receipt.setRefusal(OUT_OF_ORDER.refusal("the messages from before the restore go first"));
            }
            all.add(receipt);
        }
        return new Receipts(all);
    }
}
