package io.waybill.client;

/** Who holds a lock. */
public record Owner(String key, String site) {}
