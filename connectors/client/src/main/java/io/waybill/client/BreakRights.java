package io.waybill.client;

/** Says whose lock an unlock may release. */
public enum BreakRights {
    OWNER_ONLY,
    /** Allows any lock that is held from the caller's site. */
    SITE_ONLY,
    /** Allows any lock. The call must be made at the managing site. */
    ANY_SITE
}
