/** Files and folders to and from chunks. Everything here blocks, and runs in clients as well as in nodes. */
@NullMarked
package io.waybill.eventlog.trees;

import org.jspecify.annotations.NullMarked;
