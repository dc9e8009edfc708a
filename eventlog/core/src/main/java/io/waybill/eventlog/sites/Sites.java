package io.waybill.eventlog.sites;

import io.waybill.avro.ChunkRef;
import io.waybill.avro.RefusalKind;
import io.waybill.eventlog.Problem;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;

/** Makes calls between sites. Nothing is queued or retried: without a link, a call soon fails with {@link #LINK_DOWN}. */
public interface Sites {
    /** The call may or may not have been carried out. */
    Problem LINK_DOWN = new Problem("LinkDown", RefusalKind.UNAVAILABLE);

    /** Answers one service's calls, and must not block. */
    interface Handler {
        /** The calling site has proved its name, as far as the link's security allows. */
        CompletableFuture<byte[]> handle(String site, byte[] request);
    }

    /** Writes and reads the items that a service sends to another site in an export file. Both methods block. */
    interface ExportHandler {
        /** Emits the items that the other site has not acknowledged, each after its chunks, and this site's acknowledgements. */
        void pack(String site, Consumer<List<ChunkRef>> chunks, Consumer<byte[]> items);

        /** Imports one item, perhaps again, and returns whether it was more than an acknowledgement. A refusal is thrown. */
        boolean unpack(String site, byte[] item);
    }

    SiteNames names();

    void serve(String service, Handler handler);

    void load(String service, ExportHandler cargo);

    /** A request and a reply may each have up to a megabyte. A handler's {@code RefusedException} is thrown here too. */
    CompletableFuture<byte[]> call(String site, String service, byte[] request);

    /** Completes when this site's chunk store has the chunks. Only the missing ones are copied. */
    CompletableFuture<Void> pull(String site, List<ChunkRef> chunks);
}
