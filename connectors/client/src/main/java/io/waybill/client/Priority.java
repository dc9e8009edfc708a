package io.waybill.client;

/** Says how soon a message leaves for another site. Order holds within each spool and priority, and all messages arrive. */
public enum Priority {
    /** Urgent messages go before all others, even when a link's daily budget is spent. */
    URGENT,

    /** Normal messages get four parts of the line for each part that {@link #BULK} gets. */
    NORMAL,

    BULK
}
