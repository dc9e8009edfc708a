package io.waybill.eventlog;

/** Somebody whose rights may be limited: the bearer of a token, or another site. */
public interface RightsHolder {
    String principal();

    boolean may(RequiredRight need);
}
