/** Works on past events: rebuilds, backups, restores and prunes. */
@NullMarked
package io.waybill.eventlog.engine.history;

import org.jspecify.annotations.NullMarked;
