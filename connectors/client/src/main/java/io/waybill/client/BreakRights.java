package io.waybill.client;

/** Whose lock an unlock may release. */
public enum BreakRights {
    OWNER_ONLY,
    /** Any that is held from the caller's site. */
    SITE_ONLY,
    /** Any. The call must be made at the managing site. */
    ANY_SITE
}
