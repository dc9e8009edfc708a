package io.waybill.intermezzo.cache;

/** The node, as far as it can be reached. Any thread may call it. */
public interface Access {
    /** Fails while offline. */
    Upstream upstream();

    /** Takes the permit, which is HAVE_PERMIT. Without a node, work goes on unless the fileset is strict. */
    boolean mayWrite();
}
