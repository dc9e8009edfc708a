package io.waybill.eventlog.engine.history;

import java.util.List;

/** Counts what a backup holds. The problems name the chunks that it lacks because the site could not read them. */
public record BackupContents(long events, long chunks, long bytes, List<String> problems) {}
