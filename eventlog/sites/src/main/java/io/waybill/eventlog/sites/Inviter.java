package io.waybill.eventlog.sites;

import io.waybill.avro.site.Invitation;
import io.waybill.avro.site.InvitationInfo;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.concurrent.CompletableFuture;

/** Does for the roster what needs this site's key as a parent, or its port. The key is made at its first use. No method blocks. */
public interface Inviter {
    /** Completes when this node listens for children on these local addresses. */
    CompletableFuture<?> listen(List<String> hosts);

    /** Writes the line for an invitation that has been logged. The same invitation always gives the same line. */
    CompletableFuture<InvitationInfo> write(String site, List<String> addresses, Invitation invitation);

    /** Signs a child's key, and completes with the certificate. */
    CompletableFuture<ByteBuffer> certify(String site, ByteBuffer key);
}
