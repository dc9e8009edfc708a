package io.waybill.eventlog.sites.link;

import io.waybill.avro.Refusal;
import io.waybill.eventlog.base.Endpoint;
import java.util.List;
import java.util.function.Consumer;

/** Makes connections to other sites. */
public interface Dialer {
    /** Returns the addresses at which a site may be reached, which are none if it only dials. */
    List<Endpoint> contactsOf(String site);

    /**
     * Dials one address. This is called on the links' thread, and exactly one of the two handlers must be, also there.
     *
     * @param failures how many rounds of all the site's addresses have failed in a row
     */
    void dial(String site, Endpoint contact, int failures, Consumer<Greeted> onGreeted, Consumer<Refusal> onFailure);
}
