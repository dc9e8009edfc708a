/** The parts of the membership service that wait, keep time or talk to a member. They run on any host. */
@NullMarked
package io.waybill.cluster.live;

import org.jspecify.annotations.NullMarked;
