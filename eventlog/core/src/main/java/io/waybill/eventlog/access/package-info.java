/** Holds the rules and the secrets of access tokens. */
@NullMarked
package io.waybill.eventlog.access;

import org.jspecify.annotations.NullMarked;
