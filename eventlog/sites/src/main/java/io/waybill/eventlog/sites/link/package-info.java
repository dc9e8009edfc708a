/** Keeps a connection to each other site, and runs the stream and the services' calls on it. */
@NullMarked
package io.waybill.eventlog.sites.link;

import org.jspecify.annotations.NullMarked;
