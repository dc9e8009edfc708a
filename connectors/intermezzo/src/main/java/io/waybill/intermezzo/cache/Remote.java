package io.waybill.intermezzo.cache;

import java.io.IOException;
import java.net.Socket;
import org.jspecify.annotations.Nullable;

/** A fileset, and the way to a node that has it. */
public record Remote(
        String fileset, Dialer dialer, @Nullable String token) {
    /** Makes one attempt. An {@link IOException} means that the node cannot be reached at present. */
    public interface Dialer {
        Socket dial() throws IOException;
    }
}
