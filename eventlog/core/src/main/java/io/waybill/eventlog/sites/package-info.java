/** Defines what a service may know about other sites, and how it reaches them. */
@NullMarked
package io.waybill.eventlog.sites;

import org.jspecify.annotations.NullMarked;
