package io.waybill.client;

import java.time.Instant;

/** Lets one site join this one. */
public interface SiteInvitation {
    String site();

    /** Returns the line for {@link Sites#join} or {@code waybill up --join}. It holds a secret. */
    String line();

    Instant expires();

    /** Returns the port on which this site listens for the invited one. */
    int port();
}
