package io.waybill.client;

/** How soon a message leaves for another site. Order holds for each spool and priority, and none changes what arrives. */
public enum Priority {
    /** Before all others, and past a link's daily budget. */
    URGENT,

    /** With four parts of the line for each part that {@link #BULK} gets. */
    NORMAL,

    BULK
}
