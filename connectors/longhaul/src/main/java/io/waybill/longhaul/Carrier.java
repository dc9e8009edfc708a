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

/** Takes a shipment to its site. It is called on the loop. */
interface Carrier {
    CompletableFuture<Receipts> carry(Shipment shipment, Passage passage);

    /**
     * For a restored site. Its backup's messages go as those of its former incarnation, so that the other site drops the
     * ones that it has. Later messages go as those of the present one, so that none is taken for a repeat. Where a
     * shipment has both, the later ones are turned back, and the forwarder offers them again.
     */
    static Carrier split(long lastInherited, Carrier former, Carrier present) {
        return (shipment, passage) -> {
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
                    ? present.carry(shipment, passage)
                    : former.carry(new Shipment(sent), passage)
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
