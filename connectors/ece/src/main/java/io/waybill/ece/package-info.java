/** The ECE plugin: cluster membership, quorum and messages. Start at {@link io.waybill.ece.EcePlugin}. */
@NullMarked
package io.waybill.ece;

import org.jspecify.annotations.NullMarked;
