/**
 * The object hub and the mux, without their sockets. Each is a state machine for one thread, which messages and timers
 * drive. Requests and hits never wait for Kafka: a hub tells the log what it has done, and rebuilds its cache from that.
 */
@NullMarked
package io.waybill.hub;

import org.jspecify.annotations.NullMarked;
