/** The sessions and other parts of the folder service that wait, keep time or talk to a peer. They run on any host. */
@NullMarked
package io.waybill.fs.live;

import org.jspecify.annotations.NullMarked;
