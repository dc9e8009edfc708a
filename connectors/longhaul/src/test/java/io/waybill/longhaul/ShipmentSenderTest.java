package io.waybill.longhaul;

import static java.util.concurrent.CompletableFuture.completedFuture;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.link.Receipts;
import io.waybill.avro.link.Shipment;
import io.waybill.avro.spool.Consignment;
import io.waybill.avro.spool.Parcel;
import io.waybill.avro.spool.Position;
import io.waybill.avro.spool.Receipt;
import io.waybill.longhaul.wire.LinkTransport;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;

class ShipmentSenderTest {
    private final List<Long> asFormer = new ArrayList<>();
    private final List<Long> asPresent = new ArrayList<>();
    private final ShipmentSender sender = ShipmentSender.split(3, into(asFormer), into(asPresent));

    private static ShipmentSender into(List<Long> taken) {
        return (shipment, options) -> {
            List<Receipt> receipts = new ArrayList<>();
            for (Consignment consignment : shipment.getConsignments()) {
                consignment
                        .getParcels()
                        .forEach(parcel -> taken.add(parcel.getPosition().getSeq()));
                receipts.add(new Receipt(taken.get(taken.size() - 1), null));
            }
            return completedFuture(new Receipts(receipts));
        };
    }

    private static Consignment consignment(long... numbers) {
        return new Consignment(
                "s" + numbers[0],
                null,
                LongStream.of(numbers)
                        .mapToObj(seq -> new Parcel(new Position(Instant.EPOCH, seq), null))
                        .toList());
    }

    private List<String> send(Consignment... consignments) {
        return sender
                .send(new Shipment(List.of(consignments)), SendOptions.on(LinkTransport.Route.CONTROL))
                .join()
                .getReceipts()
                .stream()
                .map(receipt -> receipt.getThrough() + (receipt.getRefusal() == null ? "" : " and again"))
                .toList();
    }

    @Test
    void whatTheBackupHeldGoesFirstAndUnderTheFormerIncarnation() {
        assertThat(send(consignment(5), consignment(1, 3, 4), consignment(2)))
                .containsExactly("0 and again", "3 and again", "2");
        assertThat(send(consignment(5), consignment(4))).containsExactly("5", "4");
        assertThat(asFormer).containsExactly(1L, 3L, 2L);
        assertThat(asPresent).containsExactly(5L, 4L);
    }
}
