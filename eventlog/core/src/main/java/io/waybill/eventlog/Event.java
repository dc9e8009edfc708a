package io.waybill.eventlog;

import java.time.Instant;
import org.apache.avro.specific.SpecificRecord;

/** Holds an event as it is stored in the log. Its number counts the events of its partition from 1. */
public record Event(
        long number, Instant time, String key, String principal, String requestId, SpecificRecord payload) {}
