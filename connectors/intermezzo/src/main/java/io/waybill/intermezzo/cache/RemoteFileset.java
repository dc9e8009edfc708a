package io.waybill.intermezzo.cache;

import io.waybill.eventlog.line.RetryTimeout;
import java.io.IOException;
import java.net.Socket;
import org.jspecify.annotations.Nullable;

/** Names a fileset, and says how to connect to a node that has it. The rate is in bytes a second, and zero is no limit. */
public record RemoteFileset(
        String fileset, Dialer dialer, @Nullable String token, long rate, RetryTimeout timeout) {
    /** Makes one connection attempt. An {@link IOException} means that the node cannot be reached at present. */
    public interface Dialer {
        Socket dial() throws IOException;
    }

    public RemoteFileset(String fileset, Dialer dialer, @Nullable String token) {
        this(fileset, dialer, token, 0, new RetryTimeout(null, System::nanoTime));
    }
}
