package io.waybill.eventlog.testkit;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.site.Invitation;
import io.waybill.avro.site.InvitationInfo;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.sites.Inviter;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.concurrent.CompletableFuture;

/** Stands in for a parent's key and port. A site's key is its id, an invitation's line is its id, and a certificate is its key. */
final class SimulatedKeys implements Inviter {
    static ByteBuffer of(Host site) {
        return ByteBuffer.wrap(site.lineage().siteId().getBytes(UTF_8));
    }

    @Override
    public CompletableFuture<?> listen(List<String> hosts) {
        return completedFuture(null);
    }

    @Override
    public CompletableFuture<InvitationInfo> write(String site, List<String> addresses, Invitation invitation) {
        return completedFuture(new InvitationInfo(site, invitation.getId(), invitation.getExpires(), 1));
    }

    @Override
    public CompletableFuture<ByteBuffer> certify(String site, ByteBuffer key) {
        return completedFuture(key);
    }
}
