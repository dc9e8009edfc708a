package io.waybill.eventlog.host;

/**
 * Something that needs a person, now or before long.
 *
 * @param check what it is about, such as disk or clock
 * @param name a stable name, as a refusal has
 */
public record Warning(String check, String name, String cause, String remedy) {}
