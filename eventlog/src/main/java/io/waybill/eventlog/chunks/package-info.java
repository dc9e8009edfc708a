/** Bulk bytes, cut where their content says and named by their SHA-256. */
@NullMarked
package io.waybill.eventlog.chunks;

import org.jspecify.annotations.NullMarked;
