/**
 * Membership. Views and messages are decided in the log, which gives them one order. Heartbeats are not logged: one
 * process, the cluster's coordinator, holds every member's connection and reports only joins and departures.
 */
@NullMarked
package io.waybill.cluster;

import org.jspecify.annotations.NullMarked;
