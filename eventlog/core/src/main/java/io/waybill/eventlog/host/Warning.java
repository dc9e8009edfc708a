package io.waybill.eventlog.host;

/** Describes a condition that needs an operator. The check is its subject, such as disk, and the name is stable. */
public record Warning(String check, String name, String cause, String remedy) {}
