/** What the JDK lacks, for clients and nodes alike. */
@NullMarked
package io.waybill.eventlog.base;

import org.jspecify.annotations.NullMarked;
