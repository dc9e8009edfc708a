package io.waybill.client;

/** Names the holder of a package's lock, by its key and its site. */
public record Owner(String key, String site) {}
